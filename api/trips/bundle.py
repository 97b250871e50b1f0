"""All that a cab needs to go on without a network: the line, the card's rows, the track and the restrictions."""

import time
from typing import Any

import numpy as np

from ...models.notch_names import notch_name
from ...planner.output.instructions import instructions, text
from ...planner.output.words import LANGUAGES
from .live import Trip
from .schemas import TripRoute

FORMAT = 1
TRACK_WITHIN_M = 1.0
SPEED_STEP_KMH, TRACE_STEP_M = 1.0, 200.0  # a sample of the trace is kept wherever either has gone by


def route_of(trip: Trip) -> TripRoute:
    card = trip.shared.guide.card
    return TripRoute(
        **vars(card.route),
        length_m=card.summary.distance_m,
        stations=card.stations,
        start_clock_s=card.start_clock_s,
        simulated=trip.row.settings["simulated"],
    )


def bundle_of(trip: Trip) -> dict[str, Any]:
    guide, options = trip.shared.guide, trip.row.settings
    card, train, track = guide.card, guide.train, guide.line.track
    trace = np.array([card.trace.position_m, card.trace.time_s, card.trace.speed_kmh]).T
    cells = (trace[:, [0, 2]] // (TRACE_STEP_M, SPEED_STEP_KMH)).astype(int)
    kept = np.r_[True, np.diff(cells, axis=0).any(axis=1)] | (trace[:, 2] == 0)
    kept[-1] = True
    return {
        "format": FORMAT,
        "name": trip.row.name,
        "simulated": options["simulated"],
        "route": route_of(trip),
        "rows": [
            vars(row) | {"text": [text(row, language, card) for language in LANGUAGES]} for row in instructions(card)
        ],
        "trace": trace[kept].round(1).tolist(),
        "notches": {n.name: [notch_name(n.name, language) for language in LANGUAGES] for n in train.notches},
        "track": track and track.with_slack(TRACK_WITHIN_M),
        "antenna_m": options.get("antenna_m", 0.0),
        "reaction_s": trip.advisor.reaction_s,
        "brake_m_s2": float(train.brakes.at(train.max_speed_m_s)) / train.inertia_kg / 2,  # gentle, and on a descent
        "outlook": trip.advisor.outlook(),
        "notices": trip.advisor.advice.notices,
        "position_m": trip.advisor.advice.position_m,
        "fixes": trip.tally.fixes,
        "departure": trip.sensing.departure,
        "now": time.time(),
    }
