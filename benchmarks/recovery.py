"""100 running trips: how soon a warning binds them, and how soon they are back after `kill -9`.

Each trip's journal is padded to 10,000 fixes with copies of its first, since to send them all would take half an hour.
"""

import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from _rows import VL10

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from serving import KM_LINE, as_command, fixes_along

TRIPS, FIXES, SENT = 100, 10_000, 25


def pad(database: Path) -> None:
    more = FIXES - SENT
    with closing(sqlite3.connect(database)) as db, db:
        db.executescript(f"""
            UPDATE journal SET number = number + {more} WHERE number > 1;
            UPDATE snapshots SET number = number + {more},
                state = json_set(state, '$.tally.fixes', json_extract(state, '$.tally.fixes') + {more});
            WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i <= {more})
            INSERT INTO journal (trip_id, number, received, kind, body, reason, shift_m)
            SELECT trip_id, i, received, kind, body, reason, shift_m FROM journal, n WHERE number = 1 ORDER BY 1, 2;
        """)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        database = Path(folder) / "depot.db"
        with as_command("--db", database) as office:
            line, train = (
                office.line(KM_LINE),
                office.json("POST", "/v1/trains", 201, files={"train": VL10.read_bytes()}),
            )
            down, up = (
                office.plan(line_id=line["id"], train_id=train["id"], **way) for way in ({}, {"to_station": "Middle"})
            )
            trips, others, fixes = [office.trip(down) for _ in range(TRIPS)], [office.trip(up)], fixes_along(down)
            for trip in trips + others:
                office.drive(trip, fixes[:SENT])
            began = time.perf_counter()
            office.warn(line, km_start=2135, km_end=2135.5, speed_limit_kmh=40)
            seconds = time.perf_counter() - began
            bound = [
                bool(office.json("GET", f"/v1/trips/{trip['id']}")["advice"]["notices"]) for trip in trips + others
            ]
            print(
                f"A warning binds {sum(bound[:TRIPS])} of {TRIPS} trips in {seconds:.2f} s, "
                f"and {sum(bound[TRIPS:])} others"
            )
            for trip in trips:
                office.drive(trip, fixes[SENT : SENT + 5])
            office.process.kill()
        pad(database)
        began = time.perf_counter()
        with as_command("--db", database) as office:
            office.json("GET", "/health")
            healthy_s = time.perf_counter() - began
            advised = sum(office.tell(trip, "fixes", **fixes[SENT + 5])["regime"] is not None for trip in trips)
            print(
                f"After kill -9: health in {healthy_s:.1f} s, "
                f"advice for {advised} in {time.perf_counter() - began:.1f} s"
            )
            counts = {office.json("GET", f"/v1/trips/{trip['id']}")["fixes"] for trip in trips}
            print(f"Each trip has {counts} fixes, and {FIXES + 6} were acknowledged")


if __name__ == "__main__":
    main()
