-- mirrorm:format 1

-- mirrorm:up

-- rename table writer to author
ALTER TABLE "writer" RENAME TO "author";

-- rename column author.full_name to name
ALTER TABLE "author" RENAME COLUMN "full_name" TO "name";

-- change book.pages from text to integer
-- mirrorm:convert ["book","pages","text","integer"]
CREATE TABLE "mirrorm_rebuilt" (
  "id" INTEGER PRIMARY KEY AUTOINCREMENT,
  "author_id" UUID_TEXT NOT NULL,
  "pages" INTEGER NOT NULL,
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
  CONSTRAINT "book_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "author" ("id") ON DELETE CASCADE
);
INSERT OR ABORT INTO "mirrorm_rebuilt" ("id", "author_id", "pages", "old_note", "state", "price", "weight", "isbn", "signed", "printed", "sold", "details", "cover", "created_at", "version")
  SELECT "id", "author_id", mirrorm_convert("pages", 'text', 'integer'), "old_note", "state", "price", "weight", "isbn", "signed", "printed", "sold", "details", "cover", "created_at", "version" FROM "book";
DELETE FROM sqlite_sequence WHERE name = 'mirrorm_rebuilt';
INSERT INTO sqlite_sequence (name, seq) SELECT 'mirrorm_rebuilt', seq FROM sqlite_sequence WHERE name = 'book';
DROP TABLE "book";
PRAGMA legacy_alter_table = ON;
ALTER TABLE "mirrorm_rebuilt" RENAME TO "book";
PRAGMA legacy_alter_table = OFF;
CREATE INDEX "book_printed_price_fec98e_idx" ON "book" ("printed", "price") WHERE state = 'out';
CREATE INDEX "book_author_id_idx" ON "book" ("author_id");

-- make book.old_note nullable
ALTER TABLE "book" ALTER COLUMN "old_note" DROP NOT NULL;

-- add check has_pages on book
ALTER TABLE "book" ADD CONSTRAINT "has_pages" CHECK ((pages > 0) IS NOT FALSE);

-- mirrorm:record ["author",{"columns":[{"name":"name","type":"text(40)","formerly":["full_name"]}],"constraints":[],"formerly":["writer"],"without":{"columns":["full_name"],"constraints":[]},"from":"writer"}]
-- mirrorm:record ["book",{"columns":[{"name":"pages","type":"integer"}],"constraints":["has_pages"]}]

-- mirrorm:down

-- drop check has_pages on book
ALTER TABLE "book" DROP CONSTRAINT "has_pages";

-- make book.old_note required
ALTER TABLE "book" ALTER COLUMN "old_note" SET NOT NULL;

-- change book.pages from integer to text
-- mirrorm:convert ["book","pages","integer","text"]
CREATE TABLE "mirrorm_rebuilt" (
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
  CONSTRAINT "book_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "author" ("id") ON DELETE CASCADE
);
INSERT OR ABORT INTO "mirrorm_rebuilt" ("id", "author_id", "pages", "old_note", "state", "price", "weight", "isbn", "signed", "printed", "sold", "details", "cover", "created_at", "version")
  SELECT "id", "author_id", mirrorm_convert("pages", 'integer', 'text'), "old_note", "state", "price", "weight", "isbn", "signed", "printed", "sold", "details", "cover", "created_at", "version" FROM "book";
DELETE FROM sqlite_sequence WHERE name = 'mirrorm_rebuilt';
INSERT INTO sqlite_sequence (name, seq) SELECT 'mirrorm_rebuilt', seq FROM sqlite_sequence WHERE name = 'book';
DROP TABLE "book";
PRAGMA legacy_alter_table = ON;
ALTER TABLE "mirrorm_rebuilt" RENAME TO "book";
PRAGMA legacy_alter_table = OFF;
CREATE INDEX "book_printed_price_fec98e_idx" ON "book" ("printed", "price") WHERE state = 'out';
CREATE INDEX "book_author_id_idx" ON "book" ("author_id");

-- rename column author.name to full_name
ALTER TABLE "author" RENAME COLUMN "name" TO "full_name";

-- rename table author to writer
ALTER TABLE "author" RENAME TO "writer";

-- mirrorm:record ["book",{"columns":[{"name":"pages","type":"text"}],"constraints":[],"without":{"columns":[],"constraints":["has_pages"]}}]
-- mirrorm:record ["writer",{"columns":[{"name":"full_name","type":"text(40)"}],"constraints":[],"formerly":[],"without":{"columns":["name"],"constraints":[]},"from":"author"}]
