"""Goes along a card, and cures each fault of the rehearsal with the amendment that costs the least time."""

import math
from collections.abc import Sequence

import numpy as np

from ...solvers.simulation.rehearsal.driver import Drive, drive
from ...solvers.simulation.rehearsal.layout import Case, States
from ..card_record import Instruction
from ..rows.surroundings import Surroundings
from .amendments import ROWS_BACK, amendments
from .trials import NOTICED_KMH, PLANNED, Fault, Trials

STRETCH_M = 12_000.0  # driven at a time
AFTERMATH_M = 2500.0  # beyond a fault, over which an amendment is judged
NEAR_M = 600.0  # faults so close together count as one
WARMING_M = 5000.0  # faults of heating so close together count as one
WARM = 0.75  # of the heating limit
HOPELESS_C = 90.0  # a train that lacks more is too heavy for the line, whatever its card
WORST_CASES = 3  # on which the amendments are tried
PROGRESS = 0.8  # an amendment that cures only a part must leave less than this share
TRIES_AT_A_PLACE = 6


def gravity(fault: Fault) -> float:
    """Faults of all kinds on one scale, about that of km/h over a limit."""
    sizes = {"limit": fault.size - NOTICED_KMH, "overrun": fault.size / 20, "stall": 3.0, "heating": fault.size / 30}
    return sizes[fault.kind] + 0.2


def _first_to_drive(was: Sequence[Instruction], rows: Sequence[Instruction], at_most: int) -> int:
    """The row before the first that has changed, since a driver may act early."""
    changed = (index for index in range(min(at_most + 1, len(rows))) if rows[index] is not was[index])
    return max(next(changed, at_most + 1) - 1, 0)


class Mender:
    """All the amendments together may cost `spare_s` of running time."""

    def __init__(
        self, trials: Trials, around: Surroundings, rows: Sequence[Instruction], cases: Sequence[Case], spare_s: float
    ) -> None:
        self._trials, self._around, self.rows = trials, around, list(rows)
        self._cases = list(dict.fromkeys((PLANNED, *cases)))
        self._entries: dict[Case, States] = {}
        self._settled_m = self._hot_m = -1.0  # faults up to there are past curing; heating, up to the second
        self._spare_s = spare_s

    def mended(self) -> list[Instruction]:
        length_m, from_row, end_m = self.rows[-1].to_m, 0, STRETCH_M
        tries = dict[int, int]()
        while True:
            faults = [
                fault
                for _, found in self._drives(self.rows, self._cases, from_row, end_m, keep=True)
                for fault in found
            ]
            fault = min(faults, key=lambda fault: fault.position_m, default=None)
            if fault is None and end_m > length_m:
                return [row for row in self.rows if row.from_m < row.to_m]
            if fault is None:
                from_row, end_m = self._row_at(end_m - NEAR_M), end_m + STRETCH_M
                continue
            place = int(fault.position_m // NEAR_M)
            tries[place] = tries.get(place, 0) + 1
            hot = fault.kind == "heating"
            reach_m = WARMING_M if hot else NEAR_M
            near = [f for f in faults if f.position_m < fault.position_m + reach_m and (f.kind == "heating") == hot]
            near.sort(key=gravity, reverse=True)
            was, first_row = self.rows, min(f.row for f in near)
            hopeless = tries[place] > TRIES_AT_A_PLACE or (hot and near[0].size > HOPELESS_C)
            if hopeless or not self._amend(near, first_row, max(reach_m, self._heeded_m(fault))):
                if hot:
                    self._hot_m = fault.position_m + 2 * WARMING_M
                else:
                    self._settled_m = fault.position_m + NEAR_M / 2
            from_row = _first_to_drive(was, self.rows, first_row)

    def _row_at(self, at_m: float) -> int:
        return max(int(np.searchsorted([row.from_m for row in self.rows], at_m)) - 1, 0)

    def _drives(
        self, rows: Sequence[Instruction], cases: Sequence[Case], from_row: int, end_m: float, *, keep: bool = False
    ) -> list[tuple[Drive, list[Fault]]]:
        """Each case from where it last began a row, which must come before any that has changed since."""
        trials, done = self._trials, list[tuple[Drive, list[Fault]]]()
        orders, points = trials.written(rows)
        first = int(np.searchsorted(orders["row"], from_row))
        for case in cases:
            entries = self._entries.get(case)
            reached = [] if entries is None or not first else np.flatnonzero(entries["time"][: first + 1] < math.inf)
            index = int(reached[-1]) if len(reached) else 0
            start = entries[index : index + 1] if entries is not None and index else trials.start
            result = drive(trials.course, case, orders, points, start, end_m)
            if keep and entries is not None and index:  # an amended row may have more or fewer orders than it had
                result.entries[: index + 1] = entries[: index + 1]
            if keep:
                self._entries[case] = result.entries
            faults = trials.faults(result, orders, case, narrowly=True)
            done.append((result, [fault for fault in faults if self._is_open(fault)]))
        return done

    def _heeded_m(self, fault: Fault) -> float:
        """Braking at the foot of a hot climb is paid for at its top."""
        trace, limit_c = self._around.card.trace, self._around.card.summary.temperature_limit_c
        ahead = slice(*np.searchsorted(trace.position_m, (fault.position_m, fault.position_m + WARMING_M)))
        warm = limit_c and max((trace.temperature_rise_c or [])[ahead], default=0.0) > WARM * limit_c
        return WARMING_M if warm else 0.0

    def _is_open(self, fault: Fault) -> bool:
        return fault.position_m > (self._hot_m if fault.kind == "heating" else self._settled_m)

    def _amend(self, near: Sequence[Fault], first_row: int, reach_m: float) -> bool:
        """`near` are the faults at one place, the gravest first, and `first_row` the earliest that has one."""
        last_m = max(fault.position_m for fault in near)
        cases = list(dict.fromkeys(fault.case for fault in near))[:WORST_CASES]

        def left(rows: Sequence[Instruction], cases: Sequence[Case]) -> float:
            drives = self._drives(rows, cases, _first_to_drive(self.rows, rows, first_row), last_m + reach_m)
            return sum(gravity(fault) for _, faults in drives for fault in faults)

        def as_planned(rows: Sequence[Instruction]) -> tuple[Drive, float]:
            from_row = max(first_row - ROWS_BACK - 2, 0)
            [(done, faults)] = self._drives(rows, [PLANNED], from_row, last_m + max(reach_m, AFTERMATH_M))
            return done, sum(map(gravity, faults))

        (planned, planned_faults), before = as_planned(self.rows), left(self.rows, cases)
        gravest, best = left(self.rows, cases[:1]), (PROGRESS * before, math.inf, 0.0, self.rows)
        if not len(planned.samples):
            return False
        for rows, burden_s in amendments(self._around, self.rows, near[0], planned.samples):
            remains = left(rows, cases[:1])
            if remains >= gravest or remains > best[0]:
                continue
            remains += left(rows, cases[1:])
            done, faults = as_planned(rows)
            lost_s = 0.0 if planned.stalled else float(done.samples["time"][-1] - planned.samples["time"][-1])
            if faults <= planned_faults + 1e-6 and lost_s <= self._spare_s:
                best = min(best, (remains, abs(lost_s) + burden_s, lost_s, rows), key=lambda choice: choice[:2])
        changed, self.rows, self._spare_s = best[3] is not self.rows, best[3], self._spare_s - best[2]
        return changed
