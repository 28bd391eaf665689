-- Packs the lines of rows.txt with the extension aifvz_sqlite.so:  sqlite3 -bail <sqlite_extension.sql
.load ./aifvz_sqlite

CREATE TABLE plain(value);
.mode ascii
.separator "\037" "\n"
.import rows.txt plain
.mode list
INSERT INTO plain VALUES (NULL), (''), (x''), (x'00ff'), ('naïve'), (zeroblob(20000));

-- The book learns from the first half, and must then code the rest too.
CREATE TABLE books AS
SELECT aifvz_train(value) AS book FROM plain WHERE rowid <= (SELECT count(*) / 2 FROM plain);

-- Each connection loads it once.
CREATE TEMP TABLE loaded AS SELECT aifvz_load(book) AS id FROM books;

CREATE TABLE packed AS SELECT plain.rowid AS row, aifvz_pack(id, value) AS blob FROM plain, loaded;

-- The constraints make this script a test.
CREATE TEMP TABLE report(
    rows CHECK (rows > 100),
    changed CHECK (changed = 0),
    bytes,
    packed CHECK (packed < 0.6 * bytes)
);
INSERT INTO report
SELECT count(*), sum(aifvz_unpack(id, blob) IS NOT value), sum(length(value)), sum(length(blob))
FROM plain JOIN packed ON row = plain.rowid, loaded;

SELECT format('%d rows: %d bytes, packed to %d', rows, bytes, packed) FROM report;
