-- As released. Never change a released script: add one.
CREATE TABLE plans (
    id TEXT PRIMARY KEY,
    created REAL NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('queued', 'solving', 'ready', 'failed')),
    title TEXT NOT NULL,
    options TEXT NOT NULL,
    error TEXT
);
CREATE TABLE cards (plan_id TEXT PRIMARY KEY REFERENCES plans ON DELETE CASCADE, json BLOB NOT NULL);
CREATE TABLE uploads (
    plan_id TEXT NOT NULL REFERENCES plans ON DELETE CASCADE,
    field TEXT NOT NULL,
    name TEXT NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX uploads_by_plan ON uploads (plan_id);
CREATE TABLE trips (
    id TEXT PRIMARY KEY,
    plan_id TEXT NOT NULL REFERENCES plans,
    created REAL NOT NULL,
    name TEXT NOT NULL,
    options TEXT NOT NULL
);
CREATE INDEX trips_by_plan ON trips (plan_id);
CREATE TABLE journal (
    trip_id TEXT NOT NULL REFERENCES trips ON DELETE CASCADE,
    number INTEGER NOT NULL,
    received REAL NOT NULL,
    kind TEXT NOT NULL,
    body TEXT NOT NULL,
    reason TEXT,
    shift_m REAL NOT NULL,
    PRIMARY KEY (trip_id, number)
) WITHOUT ROWID;
