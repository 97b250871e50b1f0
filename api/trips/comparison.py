"""A trip of the service against the best card. It runs in a worker."""

import json
from pathlib import Path

from ...common.files import Source
from ..plans.order import Order, read_order
from ..store.trips import read_journal
from .journal import restrictions_met, trip_log


def compare(order: Order, database: Path, trip_id: str, name: str) -> tuple[bytes, bytes]:
    from ...planner.trips.comparison import compare_trip
    from ...planner.trips.report import render
    from ...planner.trips.summary import Summary

    run, journal = read_order(order), list(read_journal(database, trip_id))
    log = Source("log.csv", trip_log(journal, run.timings[-1].time_s if run.timings else None))
    trip = compare_trip(run.line, run.train, log, name=name, restrictions=restrictions_met(journal))
    return json.dumps({"format": 1, "trips": [trip.to_dict()]}, allow_nan=False).encode(), render(
        Summary([trip]), ".html"
    )
