"""A trip of the service against the best card. It runs in a worker."""

import json
from pathlib import Path

from ..plans.order import Order
from ..reports.jobs import job_of
from ..store.trips import TripRow


def compare(order: Order, database: Path, row: TripRow) -> tuple[bytes, bytes]:
    from ...planner.trips.comparison import compare_trip
    from ...planner.trips.report import render
    from ...planner.trips.summary import Summary

    job = job_of(row, order, database)
    assert job.log is not None
    trip = compare_trip(job.line, job.train, job.log, name=row.name, restrictions=job.restrictions)
    document = json.dumps({"format": 1, "trips": [trip.to_dict()]}, allow_nan=False)
    return document.encode(), render(Summary([trip]), ".html")
