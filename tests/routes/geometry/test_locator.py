import numpy as np
import pytest
from made_tracks import Tablet, laid, winding
from real_rides import CLEAN, NOISY, TUNNEL, followed, real_ride

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.routes.geometry.locator import Locator
from coastpoint.routes.geometry.placing import with_track
from coastpoint.routes.geometry.rides import locate_ride
from coastpoint.routes.readers import read_line

WITHDRAWN_M = 100


def track_of(rails):
    table = f"position_m,gradient_permille,speed_limit_kmh\n0,0,80\n{rails.position_m[-1]:.0f},0,80\n"
    return with_track(read_line(Source("l.csv", table.encode())), Source("t.json", rails.geojson())).track


RAILS = winding(8000)
TRACK = track_of(RAILS)
TIMES = np.arange(300.0)
STEADY = 100 + 20 * TIMES


def ride(fixes, track=TRACK, **options):
    """Position, speed, uncertainty and whether it was reckoned, for a fix a second."""
    locator, rows = Locator(track, **options), []
    for t, fix in enumerate(fixes):
        speed = fix.get("speed_kmh")
        more = {
            "accuracy_m": fix.get("accuracy_m"),
            "speed_m_s": speed and speed / 3.6,
            "expected_m_s2": fix.get("expected"),
        }
        rows.append(locator.locate(t, fix.get("latitude"), fix.get("longitude"), **more) or (np.nan,) * 4)
    return np.array(rows, float).T


def read(positions, rails=RAILS, seed=0, **more):
    tablet = Tablet(rails, seed, **more)
    return [tablet.read(x, v) for x, v in zip(positions, np.gradient(positions), strict=True)]


def assert_sound(x, uncertainty, truth):
    assert np.diff(x).min() >= 0
    assert (np.diff(x) - np.diff(truth)).max() < 25
    assert (np.abs(x - truth) <= uncertainty + 3)[uncertainty < WITHDRAWN_M].all()


def test_a_start_a_run_and_a_hard_stop_are_followed():
    speeds = np.r_[np.zeros(60), np.arange(0, 22, 1.1), np.full(100, 22), np.arange(22, 0, -1.2), np.zeros(100)]
    truth = np.cumsum(speeds) - speeds / 2
    x, v, uncertainty, _ = ride(read(truth))
    assert_sound(x, uncertainty, truth)
    assert np.percentile(np.abs(x - truth), 95) < 10
    assert v[-80:].max() == 0
    assert np.percentile(uncertainty, 95) < 20


def test_the_antenna_is_allowed_for():
    assert np.median(ride(read(STEADY - 90), antenna_m=90)[0] - STEADY) == pytest.approx(0, abs=4)


@pytest.mark.parametrize("seconds", [1, 8])
def test_a_jump_along_the_track_does_not_move_the_train(seconds):
    fixes = read(STEADY)
    fixes[100 : 100 + seconds] = read(STEADY + 400)[100 : 100 + seconds]
    x, _, uncertainty, _ = ride(fixes)
    assert np.abs(x - STEADY).max() < 15
    assert (uncertainty.max() > WITHDRAWN_M) == (seconds > 1)


def test_a_wrong_first_fix_is_outvoted():
    x, *_ = ride(read(STEADY + 3000)[:1] + read(STEADY)[1:])
    assert np.abs(x - STEADY)[4:].max() < 15


def test_a_frozen_receiver_is_no_stop():
    fixes = read(STEADY)
    fixes[100:160] = [fixes[99]] * 60
    x, v, uncertainty, reckoned = ride(fixes)
    assert_sound(x, uncertainty, STEADY)
    assert v[100:115].min() > 18
    assert reckoned[100:160].all()
    assert uncertainty[159] > WITHDRAWN_M
    assert np.abs(x - STEADY)[175:].max() < 15


def test_a_standing_receiver_that_repeats_itself_is_believed():
    fix = dict(zip(("latitude", "longitude"), RAILS.at(500.0), strict=True))
    x, v, uncertainty, _ = ride([fix] * 200)[:, -1]
    assert (x, v) == pytest.approx((500, 0), abs=0.5)
    assert uncertainty < 20


def test_a_tunnel_is_reckoned_by_the_expected_acceleration():
    truth = 100 + 20 * TIMES - 0.05 * np.clip(TIMES - 100, 0, 40) * (2 * TIMES - 200 - np.clip(TIMES - 100, 0, 40))
    fixes = read(truth, tunnels=[(truth[101], truth[130])])
    x, _, uncertainty, _ = ride([fix or {"expected": -0.1} for fix in fixes])
    assert np.abs(x - truth).max() < 20
    assert 25 < uncertainty[130] < WITHDRAWN_M
    x, _, uncertainty, _ = ride(fixes)
    assert_sound(x, uncertainty, truth)
    assert uncertainty[130] > WITHDRAWN_M


def test_a_stop_in_a_tunnel_is_made_good_after_it():
    speeds = np.r_[np.full(50, 20), np.arange(20, 0, -0.5), np.zeros(200), np.arange(0, 20, 0.5), np.full(80, 20)]
    truth = np.cumsum(speeds) - speeds / 2
    x, _, uncertainty, _ = ride(read(truth, tunnels=[(900, 2000)]))
    assert (np.abs(x - truth) <= uncertainty + 3)[uncertainty < WITHDRAWN_M].all()
    assert uncertainty[-20:].max() < 20


def test_fixes_that_lie_nearer_to_the_other_side_of_a_horseshoe_do_not_move_the_train():
    rails = laid([(3000, 0), (315, -300), (1571, 300), (315, -300), (3000, 0)])
    track, truth = track_of(rails), 100 + 20 * np.arange(400.0)
    north, east = rails.at(truth)
    apart_m = np.hypot(*(np.subtract(rails.at(2900.0), rails.at(5301.0)) * (111_200, 71_700)))
    assert apart_m < 25
    other = rails.at(rails.position_m[-1] - truth)
    legs = np.abs(truth - 4100) > 1100
    north, east = (np.where(legs, 0.3 * own + 0.7 * far, own) for own, far in zip((north, east), other, strict=True))
    assert np.abs(track.project(north, east)[0] - truth).max() > 1000  # the nearest point misleads
    fixes = [{"latitude": a, "longitude": b, "speed_kmh": 72} for a, b in zip(north, east, strict=True)]
    assert np.abs(ride(fixes, track)[0] - truth).max() < 10
    x, _, uncertainty, _ = ride(fixes[270:], track)  # switched on where either side may be meant
    assert (np.abs(x - truth[270:]) < 10)[uncertainty < WITHDRAWN_M].all()
    assert uncertainty[15:].max() < WITHDRAWN_M


def test_a_train_on_another_line_is_not_placed():
    fixes = [dict(zip(("latitude", "longitude"), RAILS.at(x, 0, 150), strict=True)) for x in STEADY[:20]]
    assert np.isnan(ride(fixes)[0]).all()


@pytest.mark.parametrize("backward", [False, True])
def test_a_log_is_placed_in_either_direction_through_a_tunnel(backward):
    truth = 7000 - STEADY if backward else STEADY
    fixes = read(truth, tunnels=[(2000, 2900)])
    found = locate_ride(TRACK, TIMES, *([fix.get(key, np.nan) for fix in fixes] for key in ("latitude", "longitude")))
    assert found.backward == backward
    assert np.abs(found.position_m - truth).max() < 20
    assert np.median(found.speed_m_s) == pytest.approx(20, abs=0.2)
    assert "reckoned for up to 4" in found.notes[-1]


def test_a_log_of_another_line_is_refused():
    with pytest.raises(InputError, match="km from the line's track"):
        locate_ride(TRACK, TIMES, *winding(8000, start=(50.5, 30)).at(STEADY))


@pytest.mark.parametrize("number", CLEAN)
def test_real_logs_with_noise_and_outages(shared, number):
    real = real_ride(shared / "data/logs", number)
    times, truth, north, east = real.degraded(seed=7)
    assert np.percentile(np.abs(locate_ride(real.track, times, north, east).position_m - truth), 95) <= 10
    x, _, uncertainty = followed(Locator(real.track), times, north, east)
    assert_sound(x[3:], uncertainty[3:], truth[3:])
    assert np.percentile(np.abs(x - truth)[uncertainty < 25], 95) <= 10


@pytest.mark.parametrize("number", [NOISY, TUNNEL])
def test_bad_real_logs_never_jump_or_run_backward(shared, number):
    real = real_ride(shared / "data/logs", number)
    x, v, uncertainty = followed(Locator(real.track), real.time_s, *real.degrees())
    rates = np.diff(x) / np.diff(real.time_s)
    assert rates.min() >= 0
    assert (rates - v[1:]).max() < 21
    wrong = (np.abs(x - real.along_m) > uncertainty + 5) & (real.off_m < 3) & (uncertainty < WITHDRAWN_M)
    assert wrong.mean() < 0.01
    assert x[-1] == pytest.approx(real.along_m[-1], abs=30)
