import sqlite3
from contextlib import closing

import pytest

from coastpoint.api.errors import ConflictError, NotFoundError
from coastpoint.api.store.database import MIGRATIONS, Store
from coastpoint.api.store.rows import Upload
from coastpoint.api.store.trips import Entry, read_journal
from coastpoint.common.errors import InputError

LATER = (*MIGRATIONS, "ALTER TABLE uploads ADD COLUMN note TEXT")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "депо 1?.db"


def pragma(path, name):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(f"PRAGMA {name}").fetchone()[0]


def test_all_is_there_after_reopening_and_migrating(path):
    upload, entry = Upload("line", "'; DROP TABLE plans; --", b"\x00\xff"), Entry(5.0, "fix", "{}")
    with closing(Store(path)) as store:
        plan_id = store.plans.add("A", {"time_s": 60}, [upload])
        store.plans.set_status(plan_id, "ready", card=b"{}")
        trip = store.trips.add(plan_id, "2041", {})
        store.trips.append(trip.id, 1, [entry])
    with closing(Store(path, LATER)) as store:
        assert (store.plans.uploads(plan_id), store.plans.card(plan_id), store.trips.get(trip.id)) == (
            (upload,),
            b"{}",
            trip,
        )
        assert list(read_journal(path, trip.id)) == [entry]
        assert (store.trips.heard_since(4.0), store.trips.heard_since(5.0)) == ([trip.id], [])
    assert (pragma(path, "user_version"), pragma(path, "journal_mode")) == (len(LATER), "wal")


def test_a_migration_that_fails_changes_nothing(path):
    Store(path).close()
    with pytest.raises(InputError, match="no such table"):
        Store(path, (*MIGRATIONS, "DROP TABLE journal; DROP TABLE missing"))
    assert pragma(path, "user_version") == len(MIGRATIONS)
    assert list(read_journal(path, "any")) == []


def test_a_newer_database_is_refused(path):
    Store(path, LATER).close()
    with pytest.raises(InputError, match="Upgrade coastpoint"):
        Store(path)


def test_another_programs_database_is_left_untouched(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("CREATE TABLE wages (amount)")
    before = path.read_bytes()
    with pytest.raises(InputError, match="another program"):
        Store(path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_database_is_refused(path):
    path.write_text("position_m,gradient_permille\n" * 20)
    for wrong in (path, path.parent, path.parent / "missing" / "x.db"):
        with pytest.raises(InputError, match="Give --db another file"):
            Store(wrong)


def test_two_services_cannot_share_a_database(path):
    with closing(Store(path)), pytest.raises(InputError, match="another service"):
        Store(path)
    Store(path).close()


def test_a_plan_outlives_its_trips(path):
    with closing(Store(path)) as store:
        plan_id = store.plans.add("A", {}, [Upload("line", "a", b"1")])
        trip = store.trips.add(plan_id, "", {})
        store.trips.append(trip.id, 1, [Entry(1.0, "fix", "{}")])
        with pytest.raises(ConflictError):
            store.plans.delete(plan_id)
        store.trips.delete(trip.id)
        store.plans.delete(plan_id)
        assert (store.plans.uploads(plan_id), list(read_journal(path, trip.id))) == ((), [])
        with pytest.raises(NotFoundError):
            store.plans.get(plan_id)
