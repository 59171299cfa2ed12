import { connect, serialize } from 'mirrorm';

/** Prints the schema that the entities make and what comes back from it. */
export async function report(User, Post) {
  const db = await connect(':memory:', { entities: [User, Post] });
  const { id } = await db.insert(User, { name: ' Reader ', serial: 2n ** 60n, address: { city: 'Oslo' } });
  await db.insert(Post, { at: new Date(1), authorId: id });
  const user = await db.findOrThrow(User, id, { include: { posts: true } });
  const facts = {
    greeting: user.greeting,
    instance: user.posts[0] instanceof Post,
    hidden: !('token' in user.toJSON()),
  };
  console.log(JSON.stringify({ schema: db.startup.steps, user: serialize(user), ...facts }));
  await db.close();
}
