-- A courier's $rows parcels: record them, index them, follow some customers, and deliver some.
CREATE TABLE parcel(id INTEGER PRIMARY KEY, customer INTEGER, grams INTEGER, sent INTEGER,
                    address TEXT, state TEXT, note TEXT);

WITH RECURSIVE counter(n, r) AS (
    SELECT 1, 1 UNION ALL SELECT n + 1, r * 48271 % 2147483647 FROM counter WHERE n < $rows)
INSERT INTO parcel SELECT
    n, r % ($rows / 8), 50 + r % 9973, 1700000000 + n * 37,
    printf('%d %s %s, %s, postcode %05d', r % 211,
           rtrim(substr('Mill   Church StationPark   Harbour', 1 + r % 5 * 7, 7)),
           rtrim(substr('Road  StreetLane  ', 1 + r % 3 * 6, 6)),
           rtrim(substr('AshfordBexley Croft  Dunmow Elgin  Frome  Goole  ', 1 + r % 7 * 7, 7)),
           r % 99991),
    'at the depot',
    printf('Tracking number %08X-%04d. If nobody is at home, leave it %s and send word to ' ||
           'customer%d@example.org. Keep it dry and upright. After three attempts, or ten ' ||
           'days at the depot, return it to the sender.', r, n % 10000,
           CASE r % 4 WHEN 0 THEN 'with a neighbour' WHEN 1 THEN 'in the porch'
                      ELSE 'at the nearest collection point' END, r % ($rows / 8))
FROM counter;

CREATE INDEX by_customer ON parcel(customer);
SELECT 'result', count(*), sum(grams) FROM parcel WHERE customer < $rows / 160;
UPDATE parcel SET state = 'delivered' WHERE id > $rows * 9 / 10;
SELECT 'result', state, count(*), sum(length(address)) FROM parcel
    WHERE note LIKE '%porch%' GROUP BY state;
