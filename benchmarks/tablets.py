"""Trips on a tablet's fixes against the same trips on exact positions; real logs; and the cost of matching.

`tablets.py N FIRST` makes N trips from seed FIRST. `tablets.py ride` takes a ride in Chromium with a 5-minute outage.
"""

import shutil
import sys
import tempfile
import time
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from _rows import DATA

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import real_rides
from advised_trips import drawn_conditions, drawn_guide, drive, judge, made_line
from made_tracks import Tablet, winding

from coastpoint.common.files import Source
from coastpoint.planner import Advisor, Fix
from coastpoint.planner.advice.receiver import Receiver
from coastpoint.planner.advice.warm_up import warm_up
from coastpoint.routes.geometry import earth
from coastpoint.routes.geometry.formats import read_drawing
from coastpoint.routes.geometry.locator import Locator
from coastpoint.routes.geometry.network import Network
from coastpoint.routes.geometry.placing import with_track
from coastpoint.routes.geometry.rides import locate_ride

TRIPS_A_LINE = 5
TUNNEL_S = 30.0  # at the card's mean speed; each trip has two


def trips_on(seed: int) -> list[tuple]:
    guide = drawn_guide(seed)
    length_m, found = guide.line.length_m, []
    rails = winding(length_m, seed)
    track = with_track(made_line("", [(0, 0, 80), (length_m, 0, 80)]), Source("t.geojson", rails.geojson())).track
    guide = replace(guide, line=replace(guide.line, track=track))
    for number in range(seed * TRIPS_A_LINE, (seed + 1) * TRIPS_A_LINE):
        conditions = replace(drawn_conditions(guide, number, "obedient"), position_noise_m=0.0, speed_noise_kmh=0.0)
        starts_m = np.random.default_rng(number).uniform(0.1, 0.85, 2) * length_m
        tablet = Tablet(rails, number, [(x, x + TUNNEL_S * length_m / guide.card.summary.time_s) for x in starts_m])
        advisor = Advisor(guide)

        def by_tablet(driver, tablet=tablet, receiver=Receiver(advisor)) -> Fix:  # noqa: ANN001, B008
            reading = {name: float(value) for name, value in tablet.read(driver.position_m, driver.speed_m_s).items()}
            return receiver.fix(driver.time_s, **reading) or Fix(driver.time_s, -1e6, 0.0)

        (exact, _), (driver, told) = drive(Advisor(guide), conditions), drive(advisor, conditions, fix_of=by_tablet)
        base = max(abs(exact.used), guide.card.balance.drawn / 2)
        found.append(
            (
                number,
                judge(guide, driver, told),
                100 * (driver.used - exact.used) / base,
                driver.stood_s - exact.stood_s,
            )
        )
    return found


def closed_loop(count: int, first: int) -> None:
    warm_up()
    with Pool() as pool:
        trips = [t for some in pool.map(trips_on, range(first, first + count // TRIPS_A_LINE), 1) for t in some]
    bad = [t for t in trips if not t[1].arrived or t[1].overspeed_kmh > 0 or min(t[1].short_m) < 0]
    for number, outcome, *_ in bad:
        print(
            f"Trip {number}: arrived {outcome.arrived}, {outcome.overspeed_kmh:.1f} km/h over, "
            f"{min(outcome.short_m):.0f} m short"
        )
    more, later = np.array([t[2:] for t in trips]).T
    print(f"{len(trips)} trips: {len(bad)} passed a limit or a stop, or did not arrive")
    print(
        f"Against exact positions: energy {more.mean():+.1f} % on average "
        f"(median {np.median(more):+.1f}), and {later.mean():+.0f} s"
    )


def matching() -> None:
    rails = winding(200_000)
    track = with_track(made_line("", [(0, 0, 80), (200_000, 0, 80)]), Source("t.geojson", rails.geojson())).track
    north, east = (column.tolist() for column in rails.at(np.arange(50_000, 110_000, 20.0)))
    locator, began = Locator(track, near_m=50_000), time.perf_counter()
    for second, place in enumerate(zip(north, east, strict=True)):
        locator.locate(second, *place, speed_m_s=20.0)
    print(f"Matching on 200 km: {1e3 * (time.perf_counter() - began) / len(north):.2f} ms a fix")


def real_data() -> None:
    for number in real_rides.CLEAN:
        real, live, afterwards = real_rides.real_ride(DATA / "logs", number), [], []
        for seed in range(100, 110):
            times, truth, north, east = real.degraded(seed)
            x, _, uncertainty = real_rides.followed(Locator(real.track), times, north, east)
            live.append((abs(x - truth), uncertainty, np.isfinite(north)))
            afterwards.append(abs(locate_ride(real.track, times, north, east).position_m - truth))
        error, uncertainty, seen = np.hstack(live)
        figures = (np.nanpercentile(some, 95) for some in (error, error[seen > 0], np.hstack(afterwards)))
        print(
            "Log {}: 95 % within {:.1f} m live, {:.1f} m outside outages, {:.1f} m in `compare`".format(
                number, *figures
            ),
            end="",
        )
        print(f"; beyond the stated uncertainty {100 * np.mean(error > uncertainty):.1f} % of the time")
    began = time.perf_counter()
    network = Network(read_drawing(Source.of(next((DATA / "osm").glob("*.json")))))
    network.route(
        [("", earth.to_points(*at)) for at in ((48.1966, 15.4003), (48.2082, 15.6245), (48.1935, 15.759))], ""
    )
    print(f"A route through the OpenStreetMap extract: {time.perf_counter() - began:.1f} s")


def long_ride() -> None:
    from cab_ride import ride
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        page = (
            playwright.chromium.launch(executable_path=shutil.which("chromium")).new_context(locale="en-GB").new_page()
        )
        gaps_s = np.diff(ride(page, Path(folder) / "ride.db", length_m=4400, outage_s=300)[1:])
    print(f"The ride's log has {len(gaps_s) + 2} fixes, each once, {gaps_s.min():.1f} to {gaps_s.max():.1f} s apart")


def main() -> None:
    if sys.argv[1:] == ["ride"]:
        long_ride()
        return
    closed_loop(*(int(sys.argv[i]) if len(sys.argv) > i else usual for i, usual in ((1, 200), (2, 4000))))
    matching()
    if DATA.is_dir():
        real_data()


if __name__ == "__main__":
    main()
