-- Rebuilds an indexed table and checks it. Silent unless the CHECK constraint fails.
DROP TABLE IF EXISTS item;
CREATE TABLE item (id INTEGER PRIMARY KEY, key INTEGER, padding BLOB);
CREATE INDEX item_by_key ON item (key);
INSERT INTO item SELECT value, value * 7919 % 4000, randomblob(900) FROM generate_series(1, 4000);

CREATE TEMP TABLE verdict (sound CHECK (sound));
INSERT INTO verdict SELECT integrity_check = 'ok' FROM pragma_integrity_check;
INSERT INTO verdict SELECT sum(key) = 3999 * 4000 / 2 AND sum(length(padding)) = 900 * 4000 FROM item;
