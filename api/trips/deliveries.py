"""Which of its line's warnings a trip must be given or relieved of, and what becomes of each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...planner.advice.messages import Advice
from ..plans.guides import Shared
from ..store.trips import Delivery
from ..store.warnings import WarningRow

EARLY_S = 900.0  # a warning binds a train that may be at its place within this of its beginning
OVER_KMH = 2.0  # above the limit by more than a speedometer's error
APART_M = 1e-4  # the advisor knows a restriction by its ends, so those of two warnings must differ


def is_laid(delivery: Delivery) -> bool:
    return delivery.withdrawn is None and delivery.trouble != "refused"


def due(
    trip_id: str, shared: Shared, at_m: float, given: Mapping[str, Delivery], current: Sequence[WarningRow], now: float
) -> Iterator[Delivery]:
    """The deliveries to withdraw, and then the new ones, for a train with its head at `at_m`."""
    counting = {warning.id for warning in current}
    yield from (replace(d, withdrawn=now) for d in given.values() if not d.withdrawn and d.warning_id not in counting)
    guide, ends = shared.guide, {delivery.to_m for delivery in given.values()}
    for warning in current:
        if warning.id in given and given[warning.id].trouble != "refused":
            continue
        if warning.id not in shared.spans:
            shared.spans[warning.id] = shared.passage.on_run(warning, shared.line_version)
        if (span := shared.spans[warning.id]) is None or (clear_m := span[1] + guide.train.length_m) <= at_m:
            continue
        if (warning.valid_from or 0.0) > now:
            here_s, clear_s = np.interp([at_m, clear_m], guide.card_m, guide.card_s)
            if (warning.valid_from or 0.0) > now + clear_s - here_s + EARLY_S:
                continue
        to_m = span[1] + APART_M
        while to_m in ends:
            to_m += APART_M
        ends.add(to_m)
        yield Delivery(trip_id, warning.id, span[0], to_m, warning.speed_limit_kmh, now)


def followed(
    given: Iterable[Delivery], advice: Advice, train_m: float, answered: float | None = None
) -> Iterator[Delivery]:
    """Those that this advice tells something new of. `answered` is when it went to the cab, if it did."""
    unmet = [(notice.from_m, notice.speed_limit_kmh) for notice in advice.notices if not notice.can_meet]
    at_m, speed = advice.position_m or 0.0, advice.speed_kmh or 0.0
    for old in filter(is_laid, given):
        new = replace(old, received=answered) if old.received is None and answered else old
        if old.trouble is None and any(
            abs(a - old.from_m) < 1 and abs(v - old.speed_limit_kmh) < 0.1 for a, v in unmet
        ):
            new = replace(new, trouble="too_late")
        if old.from_m <= at_m <= old.to_m + train_m and speed > (old.highest_kmh or old.speed_limit_kmh + OVER_KMH):
            new = replace(new, trouble=new.trouble or "exceeded", highest_kmh=speed)
        if new is not old:
            yield new
