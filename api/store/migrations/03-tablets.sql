-- Tablets are paired with the service. Only digests of their codes and keys are kept.

CREATE TABLE tablets (
    id TEXT PRIMARY KEY,
    created REAL NOT NULL,
    name TEXT NOT NULL,
    antenna_m REAL NOT NULL,
    code TEXT UNIQUE,  -- until it has been used
    key TEXT UNIQUE,  -- until it has been revoked
    paired REAL,
    revoked REAL,
    trip_id TEXT REFERENCES trips ON DELETE SET NULL
);
