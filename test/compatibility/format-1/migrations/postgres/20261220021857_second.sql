-- mirrorm:format 1

-- mirrorm:up

-- rename table writer to author
ALTER TABLE "writer" RENAME TO "author";

-- rename column author.full_name to name
ALTER TABLE "author" RENAME COLUMN "full_name" TO "name";

-- change book.pages from text to integer
-- mirrorm:convert ["book","pages","text","integer"]
ALTER TABLE "book" ALTER COLUMN "pages" TYPE bigint USING "pages"::text::numeric::bigint;

-- make book.old_note nullable
ALTER TABLE "book" ALTER COLUMN "old_note" DROP NOT NULL;

-- add check has_pages on book
ALTER TABLE "book" ADD CONSTRAINT "has_pages" CHECK (pages > 0);

-- mirrorm:record ["author",{"columns":[{"name":"name","type":"text(40)","formerly":["full_name"]}],"constraints":[],"formerly":["writer"],"without":{"columns":["full_name"],"constraints":[]},"from":"writer"}]
-- mirrorm:record ["book",{"columns":[{"name":"pages","type":"integer"}],"constraints":["has_pages"]}]

-- mirrorm:down

-- drop check has_pages on book
ALTER TABLE "book" DROP CONSTRAINT "has_pages";

-- make book.old_note required
ALTER TABLE "book" ALTER COLUMN "old_note" SET NOT NULL;

-- change book.pages from integer to text
-- mirrorm:convert ["book","pages","integer","text"]
ALTER TABLE "book" ALTER COLUMN "pages" TYPE text COLLATE "C" USING "pages"::text;

-- rename column author.name to full_name
ALTER TABLE "author" RENAME COLUMN "name" TO "full_name";

-- rename table author to writer
ALTER TABLE "author" RENAME TO "writer";

-- mirrorm:record ["book",{"columns":[{"name":"pages","type":"text"}],"constraints":[],"without":{"columns":[],"constraints":["has_pages"]}}]
-- mirrorm:record ["writer",{"columns":[{"name":"full_name","type":"text(40)"}],"constraints":[],"formerly":[],"without":{"columns":["name"],"constraints":[]},"from":"author"}]
