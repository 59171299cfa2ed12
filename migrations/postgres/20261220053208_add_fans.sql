-- mirrorm:format 1

-- mirrorm:up

-- create table post_fans
CREATE TABLE "post_fans" (
  "post_id" bigint NOT NULL,
  "user_id" bigint NOT NULL,
  PRIMARY KEY ("post_id", "user_id")
);
CREATE INDEX "post_fans_user_id_idx" ON "post_fans" ("user_id");

-- add foreign key post_fans_post_id_fkey on post_fans.post_id
ALTER TABLE "post_fans" ADD CONSTRAINT "post_fans_post_id_fkey" FOREIGN KEY ("post_id") REFERENCES "post" ("id") ON DELETE CASCADE;

-- add foreign key post_fans_user_id_fkey on post_fans.user_id
ALTER TABLE "post_fans" ADD CONSTRAINT "post_fans_user_id_fkey" FOREIGN KEY ("user_id") REFERENCES "user" ("id") ON DELETE CASCADE;

-- mirrorm:record ["post_fans",{"columns":[{"name":"post_id","type":"integer"},{"name":"user_id","type":"integer"}],"constraints":["post_fans_post_id_fkey","post_fans_user_id_fkey","post_fans_user_id_idx"]}]

-- mirrorm:down

-- drop table post_fans
DROP TABLE "post_fans";

-- mirrorm:record ["post_fans",null]
