// Turns the drivers' rows into instances, for the contenders that leave this to their user.
import { Comment, Order, Post, User } from '../data/entities.mjs';

const toDate = (value) => (typeof value === 'string' ? new Date(value) : value);

function newUser(id, name, email, age, score, active, createdAt, bio) {
  const user = new User();
  user.id = id;
  user.name = name;
  user.email = email;
  user.age = age;
  user.score = score;
  user.active = Boolean(active);
  user.createdAt = toDate(createdAt);
  user.bio = bio;
  return user;
}

function newPost(id, userId, title) {
  const post = new Post();
  post.id = id;
  post.userId = userId;
  post.title = title;
  return post;
}

function newComment(id, postId, body) {
  const comment = new Comment();
  comment.id = id;
  comment.postId = postId;
  comment.body = body;
  return comment;
}

function newOrder(id, userId, amount, note, placedAt) {
  const order = new Order();
  order.id = id;
  order.userId = userId;
  order.amount = amount;
  order.note = note;
  order.placedAt = toDate(placedAt);
  return order;
}

/** The row has the columns of a user, then `post_id` and `title`. */
function postWithUser(row) {
  const post = newPost(row.post_id, row.id, row.title);
  post.user = FROM_OBJECTS.user(row);
  return post;
}

export const FROM_OBJECTS = {
  user: (row) => newUser(row.id, row.name, row.email, row.age, row.score, row.active, row.created_at, row.bio),
  post: (row) => newPost(row.id, row.user_id, row.title),
  postWithUser,
  comment: (row) => newComment(row.id, row.post_id, row.body),
  order: (row) => newOrder(row.id, row.user_id, row.amount, row.note, row.placed_at),
};

export const FROM_ARRAYS = {
  user: (row) => newUser(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]),
  post: (row) => newPost(row[0], row[1], row[2]),
  comment: (row) => newComment(row[0], row[1], row[2]),
  order: (row) => newOrder(row[0], row[1], row[2], row[3], row[4]),
};

/** JSON that SQLite built comes as text. */
const toList = (json) => (typeof json === 'string' ? JSON.parse(json) : json);

function postWithComments(row) {
  const post = FROM_OBJECTS.post(row);
  post.comments = toList(row.comments).map(FROM_OBJECTS.comment);
  return post;
}

/** For rows that hold their children as JSON. */
export const FROM_NESTED = {
  userWithPosts(row) {
    const user = FROM_OBJECTS.user(row);
    user.posts = toList(row.posts).map(postWithComments);
    return user;
  },
  userWithOrders(row) {
    const user = FROM_OBJECTS.user(row);
    user.orders = toList(row.orders).map(FROM_OBJECTS.order);
    return user;
  },
};
