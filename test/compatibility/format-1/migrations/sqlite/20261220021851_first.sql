-- mirrorm:format 1
-- mirrorm:baseline [["writer",["id","full_name"]],["book",["id","author_id","pages","old_note","state","price","weight","isbn","signed","printed","sold","details","cover","created_at","version"]],["genre",["name"]],["book_genres",["book_id","genre_name"]]]

-- mirrorm:up

-- create table writer
CREATE TABLE "writer" (
  "id" UUID_TEXT NOT NULL,
  "full_name" TEXT NOT NULL,
  PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "writer_full_name_key" ON "writer" ("full_name");

-- create table book
CREATE TABLE "book" (
  "id" INTEGER PRIMARY KEY AUTOINCREMENT,
  "author_id" UUID_TEXT NOT NULL,
  "pages" TEXT NOT NULL,
  "old_note" TEXT NOT NULL,
  "state" TEXT NOT NULL DEFAULT 'draft',
  "price" DECIMAL_2_TEXT NOT NULL,
  "weight" REAL NOT NULL,
  "isbn" INTEGER NOT NULL,
  "signed" BOOLEAN_INTEGER NOT NULL DEFAULT 0,
  "printed" DATE_TEXT NOT NULL,
  "sold" DATETIME_UNIX_INTEGER NOT NULL,
  "details" JSON_TEXT NOT NULL,
  "cover" BLOB,
  "created_at" DATETIME_TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')),
  "version" INTEGER NOT NULL DEFAULT 1,
  CONSTRAINT "book_state_enum" CHECK ("state" IN ('draft', 'out')),
  CONSTRAINT "book_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "writer" ("id") ON DELETE CASCADE
);
CREATE INDEX "book_printed_price_fec98e_idx" ON "book" ("printed", "price") WHERE state = 'out';
CREATE INDEX "book_author_id_idx" ON "book" ("author_id");

-- create table genre
CREATE TABLE "genre" (
  "name" TEXT NOT NULL,
  PRIMARY KEY ("name")
);

-- create table book_genres
CREATE TABLE "book_genres" (
  "book_id" INTEGER NOT NULL,
  "genre_name" TEXT NOT NULL,
  PRIMARY KEY ("book_id", "genre_name"),
  CONSTRAINT "book_genres_book_id_fkey" FOREIGN KEY ("book_id") REFERENCES "book" ("id") ON DELETE CASCADE,
  CONSTRAINT "book_genres_genre_name_fkey" FOREIGN KEY ("genre_name") REFERENCES "genre" ("name") ON DELETE CASCADE
);
CREATE INDEX "book_genres_genre_name_idx" ON "book_genres" ("genre_name");

-- mirrorm:record ["writer",{"columns":[{"name":"full_name","type":"text(40)"},{"name":"id","type":"uuid"}],"constraints":["writer_full_name_key"]}]
-- mirrorm:record ["book",{"columns":[{"name":"author_id","type":"uuid"},{"name":"cover","type":"blob"},{"name":"created_at","type":"datetime","default":true},{"name":"details","type":"json"},{"name":"id","type":"integer"},{"name":"isbn","type":"bigint"},{"name":"old_note","type":"text"},{"name":"pages","type":"text"},{"name":"price","type":"decimal(6,2)"},{"name":"printed","type":"date"},{"name":"signed","type":"boolean","default":true},{"name":"sold","type":"datetime(unix)"},{"name":"state","type":"text","default":true},{"name":"version","type":"integer","default":true},{"name":"weight","type":"real"}],"constraints":["book_author_id_fkey","book_author_id_idx","book_printed_price_fec98e_idx","book_state_enum"]}]
-- mirrorm:record ["genre",{"columns":[{"name":"name","type":"text"}],"constraints":[]}]
-- mirrorm:record ["book_genres",{"columns":[{"name":"book_id","type":"integer"},{"name":"genre_name","type":"text"}],"constraints":["book_genres_book_id_fkey","book_genres_genre_name_fkey","book_genres_genre_name_idx"]}]

-- mirrorm:down

-- drop table book_genres
DROP TABLE "book_genres";

-- drop table genre
DROP TABLE "genre";

-- drop table book
DROP TABLE "book";

-- drop table writer
DROP TABLE "writer";

-- mirrorm:record ["book_genres",null]
-- mirrorm:record ["genre",null]
-- mirrorm:record ["book",null]
-- mirrorm:record ["writer",null]
