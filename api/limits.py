"""What the service will take. `GET /v1/limits` states these figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    upload_bytes: int = 10_000_000  # all the files of one request
    upload_files: int = 32
    json_bytes: int = 16_384
    line_km: float = 1000.0
    waiting_jobs: int = 16  # for each kind of worker
    solve_s: float = 120.0
    read_s: float = 60.0  # to read uploads, or to draw a card
    fixes_per_s: float = 10.0  # on the trip's own clock
    events_per_s: float = 1.0  # likewise
    burst: int = 50  # fixes, or events, beyond those rates
    entries_per_trip: int = 500_000  # fixes and events together
    running_trips: int = 500
    idle_s: float = 600.0  # a trip silent for this long leaves memory; its next fix brings it back
    streams_per_trip: int = 16
    warnings_per_line: int = 200  # in force or coming
    request_s: float = 10.0  # for a request to arrive; an upload has more for as long as it keeps coming
    silent_s: float = 15.0  # a trip with no live fix for this long is out of coverage


class Allowance:
    """A token bucket that fills as the trip's clock advances, so that a recorded trip can be fed at any speed."""

    def __init__(self, per_s: float, burst: int) -> None:
        self._per_s, self._burst = per_s, burst
        self._left = float(burst)
        self._time_s: float | None = None

    def advance(self, time_s: float) -> None:
        # From the last time seen, not the highest: one fix from the far future must not starve the rest of the trip.
        if self._time_s is not None and time_s > self._time_s:
            self._left = min(self._left + (time_s - self._time_s) * self._per_s, self._burst)
        self._time_s = time_s

    def take(self) -> bool:
        if self._left < 1 - 1e-6:
            return False
        self._left -= 1
        return True
