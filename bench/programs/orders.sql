-- A table of $rows rows of 1 KiB: load it, index it, look rows up, change some, and add it all up.
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, amount INTEGER, scan BLOB);

WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < $rows)
INSERT INTO orders SELECT n, n * 2654435761 % 1000003 % 1000, n % 997, randomblob(980) FROM counter;

CREATE INDEX by_customer ON orders(customer);
SELECT 'result', count(*), sum(amount) FROM orders WHERE customer < 150;
UPDATE orders SET amount = amount + 1 WHERE customer BETWEEN 500 AND 549;
SELECT 'result', count(*), sum(amount), sum(length(scan)) FROM orders;
