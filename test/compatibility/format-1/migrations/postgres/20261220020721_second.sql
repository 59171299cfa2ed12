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

-- mirrorm:record ["writer",null]
-- mirrorm:record ["author",{"columns":[{"name":"id","type":"uuid"},{"name":"name","type":"text(40)","formerly":["full_name"]}],"constraints":["writer_full_name_key"],"formerly":["writer"]}]
-- mirrorm:record ["book",{"columns":[{"name":"id","type":"integer"},{"name":"author_id","type":"uuid"},{"name":"pages","type":"integer"},{"name":"state","type":"text","default":true},{"name":"price","type":"decimal(6,2)"},{"name":"weight","type":"real"},{"name":"isbn","type":"bigint"},{"name":"signed","type":"boolean","default":true},{"name":"printed","type":"date"},{"name":"sold","type":"datetime(unix)"},{"name":"details","type":"json"},{"name":"cover","type":"blob"},{"name":"created_at","type":"datetime","default":true},{"name":"version","type":"integer","default":true},{"name":"old_note","type":"text"}],"constraints":["book_author_id_fkey","book_author_id_idx","book_printed_price_fec98e_idx","book_state_enum","has_pages"]}]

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

-- mirrorm:record ["writer",{"columns":[{"name":"id","type":"uuid"},{"name":"full_name","type":"text(40)"}],"constraints":["writer_full_name_key"]}]
-- mirrorm:record ["author",null]
-- mirrorm:record ["book",{"columns":[{"name":"id","type":"integer"},{"name":"author_id","type":"uuid"},{"name":"pages","type":"text"},{"name":"old_note","type":"text"},{"name":"state","type":"text","default":true},{"name":"price","type":"decimal(6,2)"},{"name":"weight","type":"real"},{"name":"isbn","type":"bigint"},{"name":"signed","type":"boolean","default":true},{"name":"printed","type":"date"},{"name":"sold","type":"datetime(unix)"},{"name":"details","type":"json"},{"name":"cover","type":"blob"},{"name":"created_at","type":"datetime","default":true},{"name":"version","type":"integer","default":true}],"constraints":["book_author_id_fkey","book_author_id_idx","book_printed_price_fec98e_idx","book_state_enum"]}]
