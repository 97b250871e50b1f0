"""Cards for freight trains, held to the rules of the road by a check that shares nothing with the solvers."""

import csv
import re
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from rule_book import Rules, broken_rules, on_air

from coastpoint.common.errors import ImpossibleRunError, InputError
from coastpoint.common.files import Source
from coastpoint.models.readers import train_from_document
from coastpoint.planner import Settings, plan
from coastpoint.planner.output.instructions import instructions
from coastpoint.solvers.failures import DeadlineError, UnsolvedError

BARE = Settings(margins="none")
LOCOMOTIVE_M = 32.0  # each class here is at least this long


def table(name, header, rows):
    """Rows are parted by spaces, and may leave out their last cells."""
    filled = (row + "," * (header.count(",") - row.count(",")) for row in rows.split())
    return Source(name, "\n".join([header, *filled, ""]).encode())


def line(rows):
    return table("line.csv", "position_m,gradient_permille,speed_limit_kmh,station,dwell_s,mark", rows)


def timetable(rows):
    return table("timetable.csv", "station,arrival,departure", rows)


def restrictions(rows):
    return table("restrictions.csv", "from_m,to_m,speed_limit_kmh", rows)


def freight(locomotive="VL10", mass_t=3200, **keys):
    wagons = [{"type": "gondola", "mass_t": 80}]
    return train_from_document({"locomotive": locomotive, "consist_mass_t": mass_t, "wagons": wagons, **keys})


def rules_for(rows, mass_t=3200, **rules):
    """From the rows of a line, by hand: gondolas of 80 t and 14 m."""
    cells = [[float(cell) for cell in row.split(",")[:3]] for row in rows.split()]
    limits = [(start, end, kmh) for (start, _, kmh), (end, _, _) in pairwise(cells)]
    return Rules(
        length_m=cells[-1][0],
        train_m=LOCOMOTIVE_M + 14 * mass_t / 80,
        locomotive_m=LOCOMOTIVE_M,
        limits=limits + rules.pop("limits", []),
        grades=[cell[:2] for cell in cells],
        **rules,
    )


def figures(refusal):
    return [float(figure) for figure in re.findall(r"-?\d+\.?\d*", str(refusal.value))]


def has_note(card, words):
    return any(words in note for note in card.notes)


MARKED = (
    "0,0,80,A 2000,4,80 3000,0,80,,,neutral 3200,0,80 4500,-3,80,,,brake_test 4600,-3,80 6000,0,60,B,60 "
    "7500,5,80,,,no_change 7600,5,80 10000,0,80,C 13000,0,80,D"
)
MARKS = {"neutral": [(3000, 3200)], "brake_tests": [4500], "no_change": [(7500, 7600)], "stops": [(6000, 60)]}
DESCENT = "0,0,80,A 1000,-12,80 16000,0,80 18000,0,80,B"
PLAIN = "0,0,80,A 2000,4,80 4000,-3,80,P 6000,0,60,B,60 7500,5,80 10000,0,80,C 13000,0,80,D"


@cache
def marked_card():
    return plan(line(MARKED), freight())


@cache
def descent_card():
    return plan(line(DESCENT), freight("2TE116", 4000))


# The rules of the road


def test_a_card_keeps_every_mark():
    card = marked_card()
    assert broken_rules(card, rules_for(MARKED, **MARKS, times=[(13000, card.summary.scheduled_time_s)])) == {}
    assert [segment.purpose for segment in card.segments if segment.purpose] == [
        "neutral",
        "brake_test",
        "stop",
        "stop",
    ]


def test_the_marks_follow_a_reversed_part_without_stops():
    card = plan(line(MARKED), freight(), from_station="C", to_station="A", non_stop=True)
    back = "0,-5,80 2500,0,60 4000,3,80 5500,0,80 7000,-4,80 8000,0,80 10000,0,80"
    marks = {"neutral": [(6800, 7000)], "brake_tests": [5500], "no_change": [(2400, 2500)]}
    assert broken_rules(card, rules_for(back, **marks)) == {}
    assert [(station.name, station.stops) for station in card.stations] == [("C", True), ("B", False), ("A", True)]


def test_a_long_descent_without_an_electric_brake_is_a_sawtooth():
    card = descent_card()
    assert broken_rules(card, rules_for(DESCENT, 4000)) == {}
    descending = [segment for segment in card.segments if 2000 < segment.from_m < 16000]
    assert {segment.regime for segment in descending} == {"air_brake", "coast"}
    assert sum(map(on_air, descending)) >= 4
    assert {segment.brake_step for segment in descending if on_air(segment)} <= {1, 2}


def test_a_weak_electric_brake_takes_turns_with_the_air_brake_and_keeps_the_marks():
    rows = (
        "0,0,70 1000,-14,70 5000,-14,70,,,neutral 5400,-14,70 8000,-14,70,,,no_change 8200,-14,70 11000,0,70 12000,0,70"
    )
    card = plan(line(rows), freight("VL80S", 4000))
    assert broken_rules(card, rules_for(rows, 4000, neutral=[(5000, 5400)], no_change=[(8000, 8200)])) == {}
    assert {"air_brake", "electric_brake"} <= {segment.regime for segment in card.segments}


def test_a_neutral_section_at_the_foot_of_a_climb_is_passed_with_speed():
    rows = "0,0,60,A 3000,10,60,,,neutral 3300,10,60 6000,0,60 7000,0,60,B"
    card = plan(line(rows), freight("VL80S", 4000), supplement_percent=40)
    assert broken_rules(card, rules_for(rows, 4000, neutral=[(3000, 3300)])) == {}
    assert np.interp(3335, card.trace.position_m, card.trace.speed_kmh) > 19.9


BARRED = "0,0,25,A 3000,10,25,,,neutral 3900,10,60 6000,0,60 7000,0,60,B"


def test_a_neutral_section_that_cannot_be_passed_is_named():
    """25 km/h is worth 2.6 m of height, and the train's centre must rise 5.6 m."""
    with pytest.raises(ImpossibleRunError, match=r"neutral section at km 3\.0 \(after 'A'\)"):
        plan(line(BARRED), freight("VL80S", 4000))


def test_a_diesel_pulls_through_a_neutral_section():
    card = plan(line(BARRED), freight("2TE116", 3200))
    assert broken_rules(card, rules_for(BARRED)) == {}
    assert set(broken_rules(card, rules_for(BARRED, neutral=[(3000, 3900)]))) == {"neutral section"}


BANKED = "0,0,60,A 1000,0,60,S 2000,13,60 7000,0,60 7200,0,60,,,neutral 7300,0,60 9000,0,60,B"


def test_a_banker_pushes_where_the_line_says_from_any_start_and_coasts_through_a_neutral_section_too():
    train = freight("VL80S", 5520, banker={"from_m": 1500, "to_m": 8400})
    card = plan(line(BANKED), train, from_station="S")
    assert ("banker", 500, 7400) in card.route.marks
    part = "0,0,60 1000,13,60 6000,0,60 8000,0,60"
    rules = rules_for(part, 5520, neutral=[(6200, 6300)], banked=[(500, 7400)], preparation_s=10)
    assert broken_rules(card, rules) == {}
    with pytest.raises(ImpossibleRunError, match=r"stalls at km [2-6]\.\d \(after 'S'\), on 13\.0 ‰"):
        plan(line(BANKED), freight("VL80S", 5520), from_station="S")


def test_a_banker_that_is_left_out_is_noted():
    short = line("0,0,60,A 2000,0,60,B")
    assert has_note(plan(short, freight(banker={"from_m": 150_000, "to_m": 160_000})), "the line ends 2000 m")
    back = plan(short, freight(banker={"from_m": 0, "to_m": 1000}), from_station="B", to_station="A")
    assert has_note(back, "the other way") and not back.route.marks


def test_a_long_train_is_not_released_under_its_lowest_release_speed():
    rows = "0,0,70,A 3000,-5,15 3300,0,70 6000,0,70,B"
    card = plan(line(rows), freight("2TE116", 7040), fastest=True)
    assert broken_rules(card, rules_for(rows, 7040, preparation_s=12, min_release_kmh=20)) == {}
    assert "locomotive_brake" in {segment.purpose for segment in card.segments}
    assert not has_note(card, "release speed")


def test_the_real_line_with_a_2es6(shared, tmp_path):
    folder = shared / "data" / "lines" / "voynovka-koksharovsky"

    def rows(name):
        return list(csv.DictReader((folder / name).read_text(encoding="utf-8").splitlines()))

    def metres(km):
        return (2149.5 - float(km)) * 1000

    train = tmp_path / "2es6.toml"
    train.write_text(
        f"locomotive = {{ tables = '{shared / 'data' / 'locomotives' / 'electric'}', class = '2ES6' }}\n"
        "consist_mass_t = 2500\nwagons = [{ type = 'gondola', mass_t = 62.5 }]\n"
    )
    card = plan(folder, train)
    tests, places = (
        [metres(row["km"]) for row in rows("marks.csv") if row["kind"] == kind]
        for kind in ("brake_test", "coupler_break_risk")
    )
    limits = [
        (metres(row["km_start"]), metres(row["km_end"]), float(row["speed_kmh"]))
        for row in rows("speed_limits.csv")
        if row["applies_to"] == "all"
    ]
    length_m = metres(rows("profile.csv")[-1]["km_end"])
    assert (len(tests), len(places)) == (4, 16) and length_m > 199_000
    rules = Rules(
        length_m=length_m,
        train_m=LOCOMOTIVE_M + 14 * 40,
        limits=limits,
        grades=[(metres(row["km_start"]), float(row["grade_permille"])) for row in rows("profile.csv")],
        brake_tests=tests,
        no_change=[(place, place) for place in places],
        times=[(length_m, card.summary.scheduled_time_s)],
    )
    assert broken_rules(card, rules) == {}


# The check can fail


def changed(card, index, **changes):
    segments = list(card.segments)
    segments[index] = replace(segments[index], **changes)
    return replace(card, segments=segments)


def index_at(card, position_m):
    return next(i for i, segment in enumerate(card.segments) if segment.from_m <= position_m < segment.to_m)


def traced(card, **columns):
    return replace(card, trace=replace(card.trace, **{name: list(values) for name, values in columns.items()}))


def moved_edge(card, index, seconds):
    """The card with a segment beginning later, or sooner, on the same trace."""
    moment = card.segments[index].from_s + seconds
    place, kmh = (np.interp(moment, card.trace.time_s, c) for c in (card.trace.position_m, card.trace.speed_kmh))
    card = changed(card, index, from_m=place, from_s=moment, from_kmh=kmh)
    return changed(card, index - 1, to_m=place, to_s=moment, to_kmh=kmh)


def cut_in_two(card, position_m):
    index = index_at(card, position_m)
    twice = replace(card, segments=[*card.segments[: index + 1], *card.segments[index:]])
    moment = np.interp(position_m, card.trace.position_m, card.trace.time_s)
    return moved_edge(twice, index + 1, moment - card.segments[index].from_s)


DAMAGE = {
    "power in the neutral section": ("neutral section", lambda c: changed(c, index_at(c, 3100), regime="traction")),
    "regeneration in it": ("neutral section", lambda c: changed(c, index_at(c, 3100), regime="electric_brake")),
    "no test": ("brake test", lambda c: changed(c, index_at(c, 4501), regime="coast")),
    "a test released too soon": ("brake test drop", lambda c: changed(c, index_at(c, 4501), to_kmh=79.0)),
    "a change with only the tail on the place": ("no change", lambda c: cut_in_two(c, 8100)),
    "power up to the brake": ("pause before braking", lambda c: changed(c, index_at(c, 4501) - 1, regime="traction")),
    "power at the release": ("pause after a release", lambda c: changed(c, index_at(c, 4501) + 1, regime="traction")),
    "too fast": ("speed limit", lambda c: traced(c, speed_kmh=np.array(c.trace.speed_kmh) * 1.15)),
    "late": ("timing point", lambda c: traced(c, time_s=np.array(c.trace.time_s) * 1.002)),
    "times that the speeds cannot give": ("trace", lambda c: traced(c, time_s=np.array(c.trace.time_s) * 0.99)),
    "no stop": ("stop", lambda c: traced(c, speed_kmh=np.maximum(c.trace.speed_kmh, 1))),
    "a gap": ("cover", lambda c: replace(c, segments=c.segments[1:])),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_the_check_finds_damage(damage):
    card, (rule, spoil) = marked_card(), DAMAGE[damage]
    assert rule in broken_rules(spoil(card), rules_for(MARKED, **MARKS, times=[(13000, card.summary.time_s)]))


def test_the_check_finds_misuse_of_the_air_brake():
    card, rules = descent_card(), rules_for(DESCENT, 4000)
    second = [i + 1 for i, (a, b) in enumerate(pairwise(card.segments)) if on_air(b) and not on_air(a)][1]
    brake, time = card.segments[second], np.array(card.trace.time_s)
    too_soon = card.segments[second - 1].from_s + 55 - brake.from_s
    assert "recharge" in broken_rules(moved_edge(card, second, too_soon), rules)
    assert "brake preparation" in broken_rules(moved_edge(card, second, brake.to_s - brake.from_s - 3), rules)
    held = changed(card, second, regime="hold", held_by="air_brake")
    assert "speed held on the air brake" in broken_rules(held, rules)
    level = np.where((time > brake.from_s) & (time < brake.to_s), brake.from_kmh, card.trace.speed_kmh)
    assert "speed held on the air brake" in broken_rules(traced(card, speed_kmh=level), rules)


def test_the_check_keeps_a_limit_until_the_tail_is_clear():
    rows = "0,0,40 1500,0,80 5000,0,80"
    card, rules = plan(line(rows), freight(), fastest=True, settings=BARE), rules_for(rows)
    assert broken_rules(card, rules) == {}
    assert set(broken_rules(card, replace(rules, train_m=rules.train_m + 100))) == {"speed limit"}


# Timetables


@pytest.mark.parametrize(
    ("rows", "part", "dwell_s", "times", "clock"),
    [
        ("A,,23:55 B,00:03, D,00:13,", {}, 60, [(6000, 480), (13000, 1080)], "23:55"),
        ("A,,23:55 B,,00:04 D,00:13,", {}, 60, [(6000, 480), (13000, 1080)], "23:55"),
        (
            "A,,10:00 P,10:05,10:05 B,10:08,10:10 C,10:20,10:20 D,10:24,",
            {},
            120,
            [(4000, 300), (6000, 480), (10000, 1200), (13000, 1440)],
            "10:00",
        ),
        ("A,,10:00 B,10:07,10:07 D,10:15,", {}, None, [(6000, 420), (13000, 900)], "10:00"),
        ("A,,23:50 B,23:58,00:01 C,00:07,00:07 D,00:11,", {"to_station": "C"}, 180, [(10000, 1020)], "23:50"),
    ],
    ids=["arrival only", "departure only", "passing times and slack", "a stop that is passed", "a part"],
)
def test_timing_points_are_met(rows, part, dwell_s, times, clock):
    card = plan(line(PLAIN), freight(), timetable=timetable(rows), **part)
    rules = rules_for(PLAIN, stops=[] if dwell_s is None else [(6000, dwell_s)], times=times)
    assert broken_rules(card, replace(rules, length_m=times[-1][0], limits=rules.limits[:5])) == {}
    assert card.start_clock_s == 3600 * int(clock[:2]) + 60 * int(clock[3:])


def test_a_reversed_timetable_is_joined_after_midnight():
    card = plan(line(PLAIN), freight(), timetable=timetable("D,,23:55 B,00:04,00:06 A,00:14,"), from_station="B")
    assert broken_rules(card, rules_for("0,3,80 2000,-4,80 4000,0,80 6000,0,80", times=[(6000, 480)])) == {}
    assert card.start_clock_s == 360 and not has_note(card, "no time at the end")


def test_a_free_end_is_noted():
    card = plan(line(PLAIN), freight(), timetable=timetable("A,,10:00 D,10:18,"), to_station="P")
    assert card.summary.time_s == approx(1.07 * card.summary.fastest_time_s, abs=1)
    assert has_note(card, "no time at the end")


def test_a_start_without_a_departure_is_named():
    with pytest.raises(InputError, match="no departure at 'B'"):
        plan(line(PLAIN), freight(), timetable=timetable("A,,10:00 D,10:18,"), from_station="B")


def test_too_short_a_section_is_refused_in_the_timetables_own_terms():
    with pytest.raises(ImpossibleRunError, match=r"from 'B' to 'D' is .* only 0:05:00 \(300 s\)") as refusal:
        plan(line(PLAIN), freight(), timetable=timetable("A,,10:00 B,10:08,10:19 D,10:24,"))
    minutes, seconds = divmod(300 + int(figures(refusal)[-1]), 60)
    enough = timetable(f"A,,10:00 B,10:08,10:19 D,10:{19 + minutes}:{seconds:02},")
    assert plan(line(PLAIN), freight(), timetable=enough).summary.time_s == approx(1140 + 60 * minutes + seconds, abs=1)


# Restrictions


def test_restrictions_are_kept_and_cost_what_planning_without_them_saves():
    both = {"2500,2800,40": (2500, 2800, 40), "11000,11200,25": (11000, 11200, 25)}
    train = freight("2TE116")
    card = plan(line(PLAIN), train, restrictions=restrictions(" ".join(both)), time_s=1300, settings=BARE)
    assert (
        broken_rules(card, rules_for(PLAIN, limits=[*both.values()], stops=[(6000, 60)], times=[(13000, 1300)])) == {}
    )
    for cost, other in zip(card.restrictions, reversed(both), strict=True):
        without = plan(line(PLAIN), train, restrictions=restrictions(other), time_s=1300, settings=BARE).summary
        assert cost.used == approx(card.summary.fuel_kg - without.fuel_kg, abs=0.01 * card.summary.fuel_kg)
        assert cost.time_s == approx(card.summary.fastest_time_s - without.fastest_time_s, abs=1)
    assert not any("restriction" in note for note in card.notes)


def test_an_estimated_cost_of_a_restriction_is_marked(monkeypatch):
    def planned():
        return plan(line(PLAIN), freight("2TE116"), restrictions=restrictions("2500,2800,40"), time_s=1300)

    (exact,) = planned().restrictions
    for name in ("SHORT_LINE_M", "WHOLE_PLANS_UP_TO_M"):
        monkeypatch.setattr(f"coastpoint.planner.planning.costs.{name}", 0)
    card = planned()
    assert any("restrictions are estimates" in note for note in card.notes)
    assert card.restrictions[0].time_s == approx(exact.time_s, rel=0.25)


@pytest.mark.parametrize(
    ("failure", "words"), [(DeadlineError, "in time"), (UnsolvedError("stop", 0), "no card to compare")]
)
def test_a_missing_cost_of_a_restriction_has_its_reason(monkeypatch, failure, words):
    def fail(*_):
        raise failure

    monkeypatch.setattr("coastpoint.planner.planning.costs._by_plans", fail)
    card = plan(line(PLAIN), freight("2TE116"), restrictions=restrictions("2500,2800,40"), time_s=1300)
    assert not card.restrictions
    assert [words in note for note in card.notes if "restriction" in note] == [True]


@pytest.mark.parametrize(("rows", "end"), [("5700,5990,25", "C"), ("6100,6300,25", "P")])
def test_a_restriction_under_the_tail_at_the_start_is_kept(rows, end):
    card = plan(line(PLAIN), freight(), restrictions=restrictions(rows), from_station="B", to_station=end)
    position, speed = np.array(card.trace.position_m), np.array(card.trace.speed_kmh)
    assert speed[position < 590].max() < 25.1 < speed.max()


# Refusals and their figures


def test_a_train_that_cannot_break_away_is_told_what_it_lacks():
    with pytest.raises(ImpossibleRunError, match=r"break away at km 4\.0 \(at 'S'\), on 12\.0 ‰") as refusal:
        plan(line("0,0,60,A 2000,12,60 4000,12,60,S,60 5000,0,60 6000,0,60,B"), freight("VL10", 5000))
    needed, effort, missing = figures(refusal)[-3:]
    assert needed == approx(5184 * 9.81e-3 * (12 + 28 / (20 + 7)), rel=0.01)
    assert missing == approx(needed - effort, abs=1.5)


def test_a_runaway_is_named_from_the_top_of_the_descent():
    with pytest.raises(ImpossibleRunError, match="brakes cannot hold") as refusal:
        plan(line("0,0,60 1000,-40,60 7000,0,60 9000,0,60"), freight("2TE116", 4000))
    from_km, to_km, grade, pull_kn = figures(refusal)[:4]
    assert 1 < from_km < 1.74 and 7 <= to_km < 7.74
    assert (grade, pull_kn) == (40, approx(4276 * 9.81 * 0.04, abs=2))


def test_the_locomotives_brake_holds_a_slow_train_through_a_recharge():
    rows = "0,0,25 600,-14,25 2000,0,25 3000,0,25"
    card = plan(line(rows), freight("2TE116"), fastest=True)
    assert broken_rules(card, rules_for(rows)) == {}
    held = [segment for segment in card.segments if segment.purpose == "locomotive_brake"]
    assert held and all(segment.to_s - segment.from_s < 60.5 for segment in held)


def test_a_climb_that_overheats_says_what_it_takes():
    with pytest.raises(ImpossibleRunError, match="limit of 130 °C") as refusal:
        plan(line("0,0,60 1000,11,60 12000,0,60 13000,0,60"), freight("VL10", 4000))
    _, grade, needed_kn, rise_c, _ = figures(refusal)
    assert (grade, needed_kn) == (11, approx(4184 * 9.81e-3 * (11 + 1.2), rel=0.03)) and rise_c > 130


@pytest.mark.parametrize(
    ("mark", "words"), [("neutral", "stands in a neutral section"), ("brake_test", "brake test is marked where it")]
)
def test_a_stop_on_a_mark_is_not_blamed_on_the_load(mark, words):
    with pytest.raises(ImpossibleRunError, match=rf"cannot start at km 2\.0 \(at 'S'\).*{words}"):
        plan(line(f"0,0,60,A 2000,0,60,S,30,{mark} 2100,0,60 4000,0,60,B"), freight())


def test_a_start_at_the_limit_on_a_descent_is_blamed_on_its_speed():
    with pytest.raises(ImpossibleRunError, match=r"cannot start at 80 km/h.* Ask for a lower speed"):
        plan(line("0,-12,80 4000,0,80 6000,0,80"), freight("2TE116"), start_kmh=80)


def test_an_end_speed_over_the_limit_is_refused():
    with pytest.raises(ImpossibleRunError, match=r"100 km/h at the end .* limit there is 80 km/h"):
        plan(line(PLAIN), freight(), end_kmh=100)


# Words and figures


COACHES = {"locomotive": "VL10", "wagons": [{"type": "coach", "count": 15}]}


def test_a_train_that_gives_back_more_than_it_takes_has_no_saving_in_percent():
    summary = plan(line("0,0,100 2000,-12,100 9000,0,60 10000,0,60"), train_from_document(COACHES)).summary
    assert summary.energy_kwh < 0 and summary.saving_percent is None


@pytest.mark.parametrize(("grade", "brake"), [(-6, "electric_brake"), (-30, "air_brake")])
def test_a_speed_is_held_on_the_electric_brake_only_where_that_is_enough(grade, brake):
    train = train_from_document(COACHES | {"locomotive": "VL80S"})
    card = plan(line(f"0,{grade},80 7000,0,80 9000,0,80"), train, fastest=True, start_kmh=60)
    assert card.segments[index_at(card, 3000)].held_by == brake


def test_the_starting_notches_are_not_called_a_notch():
    first = instructions(plan(line("0,0,60 400,0,60"), freight(), fastest=True, settings=BARE))[0]
    assert "start" not in first.text and first.text.endswith(f"{first.to_kmh:.0f} km/h")


def test_a_brake_test_within_the_braking_for_a_stop_is_still_named():
    card = plan(line("0,0,60 3900,0,60,,,brake_test 3950,0,60 4000,0,60"), freight(), fastest=True)
    assert instructions(card)[-1].text.startswith("brake test: brake for the stop")


def test_a_loss_against_the_steady_driver_is_explained():
    slow_then_hurried = timetable("A,,10:00:00 B,10:13:00, C,10:18:05,")  # he keeps only the last time
    card = plan(line("0,0,80,A 2000,0,80,B 6000,0,80,C"), freight(mass_t=1600), timetable=slow_then_hurried)
    assert card.summary.saving_percent < -1 and has_note(card, "idealised")
    assert not has_note(marked_card(), "idealised")
