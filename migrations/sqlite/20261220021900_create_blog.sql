-- mirrorm:format 1
-- mirrorm:baseline [["user",["id","name","email"]],["post",["id","title","body","author_id","created_at","updated_at","version","deleted_at"]],["tag",["name","views"]],["post_tags",["post_id","tag_name"]]]

-- mirrorm:up

-- create table user
CREATE TABLE "user" (
  "id" INTEGER PRIMARY KEY AUTOINCREMENT,
  "name" TEXT NOT NULL,
  "email" TEXT NOT NULL
);
CREATE UNIQUE INDEX "user_email_key" ON "user" ("email");

-- create table post
CREATE TABLE "post" (
  "id" INTEGER PRIMARY KEY AUTOINCREMENT,
  "title" TEXT NOT NULL,
  "body" TEXT NOT NULL DEFAULT '',
  "author_id" INTEGER NOT NULL,
  "created_at" DATETIME_TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')),
  "updated_at" DATETIME_TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')),
  "version" INTEGER NOT NULL DEFAULT 1,
  "deleted_at" DATETIME_TEXT,
  CONSTRAINT "post_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "user" ("id") ON DELETE CASCADE
);
CREATE INDEX "post_created_at_id_idx" ON "post" ("created_at", "id");
CREATE INDEX "post_author_id_idx" ON "post" ("author_id");

-- create table tag
CREATE TABLE "tag" (
  "name" TEXT NOT NULL,
  "views" INTEGER NOT NULL DEFAULT 0,
  PRIMARY KEY ("name")
);

-- create table post_tags
CREATE TABLE "post_tags" (
  "post_id" INTEGER NOT NULL,
  "tag_name" TEXT NOT NULL,
  PRIMARY KEY ("post_id", "tag_name"),
  CONSTRAINT "post_tags_post_id_fkey" FOREIGN KEY ("post_id") REFERENCES "post" ("id") ON DELETE CASCADE,
  CONSTRAINT "post_tags_tag_name_fkey" FOREIGN KEY ("tag_name") REFERENCES "tag" ("name") ON DELETE CASCADE
);
CREATE INDEX "post_tags_tag_name_idx" ON "post_tags" ("tag_name");

-- mirrorm:record ["user",{"columns":[{"name":"email","type":"text"},{"name":"id","type":"integer"},{"name":"name","type":"text(80)"}],"constraints":["user_email_key"]}]
-- mirrorm:record ["post",{"columns":[{"name":"author_id","type":"integer"},{"name":"body","type":"text","default":true},{"name":"created_at","type":"datetime","default":true},{"name":"deleted_at","type":"datetime"},{"name":"id","type":"integer"},{"name":"title","type":"text(200)"},{"name":"updated_at","type":"datetime","default":true},{"name":"version","type":"integer","default":true}],"constraints":["post_author_id_fkey","post_author_id_idx","post_created_at_id_idx"]}]
-- mirrorm:record ["tag",{"columns":[{"name":"name","type":"text(30)"},{"name":"views","type":"integer","default":true}],"constraints":[]}]
-- mirrorm:record ["post_tags",{"columns":[{"name":"post_id","type":"integer"},{"name":"tag_name","type":"text(30)"}],"constraints":["post_tags_post_id_fkey","post_tags_tag_name_fkey","post_tags_tag_name_idx"]}]

-- mirrorm:down

-- drop table post_tags
DROP TABLE "post_tags";

-- drop table tag
DROP TABLE "tag";

-- drop table post
DROP TABLE "post";

-- drop table user
DROP TABLE "user";

-- mirrorm:record ["post_tags",null]
-- mirrorm:record ["tag",null]
-- mirrorm:record ["post",null]
-- mirrorm:record ["user",null]
