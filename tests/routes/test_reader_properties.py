"""Seeded. For a longer run, set COASTPOINT_FUZZ to the number of examples; they are then new each time."""

import json
import os
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from line_samples import BREAKS, JOURNEY, NEW_PATH, OLD_PATH, PAIRS, PROFILE, SEGMENTS, TRACK
from tabular import assert_same_track, files, forms, text, workbook

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.common.units import KMH
from coastpoint.planner.output.line_report import describe
from coastpoint.routes.chainage import Chainage
from coastpoint.routes.readers import read_line, read_restrictions, read_timetable

FUZZ = int(os.environ.get("COASTPOINT_FUZZ", "0"))
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def seeded(examples):
    return settings(
        max_examples=FUZZ or examples, derandomize=not FUZZ, deadline=None, database=None,
        suppress_health_check=list(HealthCheck),
    )  # fmt: skip


elements = st.lists(
    st.tuples(
        st.integers(5, 900).map(lambda n: n * 10),
        st.integers(-250, 250).map(lambda n: n / 10),
        st.sampled_from((25, 40, 80, 120)),
        st.sampled_from((None, 350, 1200)),
    ),
    min_size=2,
    max_size=8,
)
WORDS = (
    ("position_m", "length_m", "km_start", "km_end", "gradient_permille", "speed_limit_kmh", "curve_radius_m"),
    ("Координата, м", "Длина, м", "Начало, км", "Конец, км", "Уклон, ‰", "Скорость, км/ч", "Радиус, м"),
    ("Відстань, м", "Довжина, м", "Початок, км", "Кінець, км", "Ухил, ‰", "Швидкість, км/год", "Радіус, м"),
)
LINE = read_line(text("km,grade,speed,station,dwell_s\n140,0,80,Ёлкино,\n135,3,80,Яр,60\n120,0,80,Уфа,\n"))


@seeded(120)
@given(elements, forms, st.sampled_from(WORDS), st.sampled_from(("position", "length", "rising", "falling")))
def test_a_line_reads_the_same_in_every_form(rows, form, words, layout):
    edges = np.r_[0, np.cumsum([row[0] for row in rows])].tolist()
    if layout == "position":
        header, table = words[:1], [[x, *row[1:]] for x, row in zip(edges, [*rows, rows[-1]], strict=True)]
    elif layout == "length":
        header, table = words[1:2], rows
    else:
        km = [round(2149.5 + x / (1000 if layout == "rising" else -1000), 3) for x in edges]
        header, table = words[2:4], [[km[i], km[i + 1], *row[1:]] for i, row in enumerate(rows)]
    line = read_line(form.write([*header, *words[4:]], table))
    assert line.length_m == edges[-1]
    for x, (_, grade, limit, radius) in zip(edges, rows, strict=False):
        found = [float(steps.at(x + 1)) for steps in (line.gradient, line.limit, line.curvature)]
        assert found == pytest.approx([grade / 1000, limit * KMH, 1 / radius if radius else 0])


@seeded(50)
@given(forms, st.integers(0, 1439), st.integers(0, 17000))
def test_timetables_and_restrictions_read_the_same_in_every_form(form, start, from_m):
    def clock(minutes):
        return f"{(start + minutes) // 60 % 24}:{(start + minutes) % 60:02}"

    rows = [["Ёлкино", None, clock(0)], ["Яр", clock(7), clock(9)], ["Уфа", clock(25), None]]
    timetable = read_timetable(form.write(["station", "arrival", "departure"], rows), LINE)
    assert [(c.arrival_s, c.departure_s) for c in timetable.calls] == [(None, 0), (420, 540), (1500, None)]
    rows = [[from_m, from_m + 1200.5, 40], [19000, 19500, 25]]
    first, _ = read_restrictions(form.write(["from_m", "to_m", "speed_limit_kmh"], rows), LINE)
    assert (first.from_m, first.to_m, first.speed_m_s) == (from_m, from_m + 1200.5, 40 * KMH)


@seeded(60)
@given(st.lists(st.tuples(st.integers(600, 1500), st.sampled_from((0, 0, 7))), min_size=1, max_size=6), st.data())
def test_a_label_leads_back_to_its_place_from_either_end(kilometres, data):
    sense, posts = data.draw(st.sampled_from((1, -1))), [(0, 500)]
    for length_m, jump in kilometres:
        x, km = posts[-1]
        posts += [(x + length_m, km + sense), (x + length_m, km + sense * (1 + jump))]
    chainage, length_m = Chainage.through(posts), posts[-1][0]
    x = data.draw(st.integers(0, length_m - 1)) + 0.5
    for seen, at in ((chainage, x), (chainage.seen_from(length_m, backward=True), length_m - x)):
        assert seen.km(at) == pytest.approx(chainage.km(x), abs=1e-9)
        assert seen.positions(seen.km(at)) == pytest.approx([at], abs=1.6)
        assert seen.positions(*seen.post(at)) == pytest.approx([at], abs=1.6)


MERGED = (
    "position_m,km,gradient_permille,speed_limit_kmh,curve_radius_m,station,dwell_s,mark,speed_limit_empty_kmh\n"
    "0,10,0,80,,A,,,\n800,,5.5,80,1200,,,neutral,60\n2400,12.4,-3,60,,B,60,brake_test,\n4000,,,,,C,,,\n"
)
SIDE_TABLES = {
    "limits": "km_start,km_end,speed_kmh,applies_to\n123,141,70,all\n124,125,40,empty\n",
    "curves": "km,length_m,radius_m\n123.5,300,600\n141,200,900\n",
    "stations": "км;пк;Станция\n124;1;A\n141;10;B\n",
    "marks": "from_m,to_m,kind,tunnel_factor\n100,300,tunnel,2\n900,,brake_test,\n",
}
SAMPLES = [
    (read_line, [text(MERGED)]),
    (read_line, [text("Длина;Уклон;Радиус;Длина кривой;Скорость;Станция\n900;0;600;200;80;A\n1 200;-2,5;;;60;B\n")]),
    (read_line, [text("position_m,length_m,elevation_m,speed\n0,800,100,80\n800,900,104,80\n1700,,101,\n")]),
    (read_line, [text("Начало;Конец;Уклон;Скорость\n125 км 3 пк;126 км 1 пк;2;80\n126 км 1 пк;ПК 1270+35;0;60\n")]),
    (read_line, files(profile=PROFILE, chainage=BREAKS, **SIDE_TABLES)),
    (
        read_line,
        files(profile=PROFILE.replace("speed", "x"), chainage=PAIRS, line=MERGED, limits=SIDE_TABLES["limits"]),
    ),
    (read_line, [text(json.dumps(TRACK), "track.json")]),
    (read_line, [text(OLD_PATH, "path.yaml")]),
    (read_line, [text(NEW_PATH, "path.yaml")]),
    (read_line, [text(JOURNEY, "journey.xml"), text(SEGMENTS, "segments.xml")]),
    (read_line, [workbook(Line=[row.split(",") for row in MERGED.splitlines()])]),
    (read_timetable, [text("station,arrival,departure,dwell_s\nЁлкино,,23:50,\nЯр,23:59:30,,60\nУфа,0:20,,\n")]),
    (read_restrictions, [text("km_start,km_end,speed_kmh,applies_to\n137.5,136.2,40,\n125+300,124+900,25,empty\n")]),
    (read_restrictions, [text("from_m,length_m,speed\n2500,300,40\n")]),
    (read_restrictions, [text("Место;Скорость\n138 км 5 пк - 137 км 3 пк;40\n125 км 3-5 пк;25\n")]),
]
TOKENS = [
    *["", "0", "-1", "1", "10", "0.001", "1e-320", "1e14", "-1e14", "1e400", "nan", "inf", "124", "125.5", "4000", "-"],
    *[
        ",",
        ";",
        '"',
        "\n",
        "\t",
        "[]",
        "{}",
        "null",
        "true",
        "<",
        "&",
        "\x00",
        "\x1b[2J",
        "〃",
        "²",
        "٣",
        "9:99",
        "1+2",
    ],
    *["km", "length_m", "position_m", "to_m", "km_end", "elevation_m", "picket", "station", "speed", "radius", "total"],
]
edits = st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from((*TOKENS, "cut", "drop", "twice"))), max_size=4)


def damaged(source, changes):
    data = source.data
    for place, change in changes:
        parts = re.split(rb"(?<=\n)" if change in ("drop", "twice") else rb"([\w.+\x80-\xff-]+)", data)
        at = place % len(parts)
        at = at if change in ("drop", "twice") or place % 5 == 0 else min(at | 1, len(parts) - 1)
        parts[at : len(parts) if change == "cut" else at + 1] = {"cut": [], "drop": [], "twice": [parts[at]] * 2}.get(
            change, [change.encode()]
        )
        data = b"".join(parts)
    return Source(source.name, data)


def assert_sound(line):
    for steps in (line.gradient, line.curvature, line.limit):
        assert steps.starts[0] == 0 and np.all(np.diff(np.r_[steps.starts, line.length_m]) > 0)
        assert len(steps.starts) == len(steps.values) and np.isfinite(steps.values).all()
    assert line.limit_for({"empty"}).values.min() > 0 and line.curvature.values.min() >= 0
    assert all(0 <= item.from_m <= item.to_m <= line.length_m for item in (*line.marks, *line.restrictions))
    assert all(0 <= station.position_m <= line.length_m for station in line.stations)
    assert np.all(np.diff([station.position_m for station in line.stations]) > 0)
    json.dumps(describe(line), allow_nan=False)
    assert_same_track(line.stretch(line.length_m, 0).stretch(line.length_m, 0), line)


def check_damaged(read, sources, which, changes):
    sources = [damaged(s, changes) if i == which % len(sources) else s for i, s in enumerate(sources)]
    try:
        result = read(sources) if read is read_line else read(sources[0], LINE)
    except InputError as error:
        assert (
            changes
            and str(error).replace("\n", "").isprintable()
            and any(source.name in str(error) for source in sources)
        )
        return
    if read is read_line:
        assert_sound(result)
    elif read is read_timetable:
        times = [time for call in result.calls for time in (call.arrival_s, call.departure_s) if time is not None]
        assert times == sorted(times) and times[0] == 0 and np.isfinite(times).all()
    else:
        assert all(0 <= r.from_m < r.to_m <= LINE.length_m and 0 < r.speed_m_s < 200 for r in result)


@seeded(600)
@given(st.sampled_from(SAMPLES), st.integers(0, 9), edits)
def test_a_damaged_file_gives_a_sound_result_or_one_plain_message(sample, which, changes):
    check_damaged(*sample, which, changes)


HEADERS = [
    *["position_m", "position", "position_km", "km", "picket (0-9)", "picket (1-10)", "plus", "length_m", "from_m"],
    *["to_m", "from", "to", "km_start", "km_end", "grade", "elevation", "elevation_start", "elevation_end", "speed"],
    *["speed_limit_empty", "speed_limit_freight", "radius", "curve_length", "curve_angle", "station", "dwell_s"],
    *["mark", "tunnel", "tunnel_factor", "km_before", "km_after"],
]
CELLS = ["", "", "0", "1", "2", "3", "10", "60", "80", "500", "1000", "1100", "2000", "-2", "2.5", "1e-7", "1+100"]


def made_up_table(rng, *headers):
    """Columns that make little sense together, of cells that mostly rise."""
    headers = dict.fromkeys([*headers, *rng.sample(HEADERS, rng.randrange(4))])
    count = rng.randrange(1, 5)

    def column(header):
        if header == "mark":
            return rng.choices(["", "neutral", "brake_test", "tunnel"], k=count)
        if header in ("speed", "grade") and rng.random() < 0.8:
            return rng.choices(["40", "80"], k=count)
        cells = rng.choices(CELLS[rng.choice((0, 2)) : rng.choice((7, 13, None))], k=count)
        return sorted(cells, key=lambda cell: (len(cell), cell), reverse=rng.random() < 0.2)

    return "\n".join(map(",".join, [headers, *zip(*map(column, headers), strict=True)])) + "\n"


def check_made_up(rng):
    layouts = [["position_m"], ["km"], ["length_m"], ["from_m", "to_m"], ["km_start", "km_end"], ["from", "to"]]
    tables = {"profile": made_up_table(rng, *rng.choice(layouts), rng.choice(["grade", "grade", "elevation"]), "speed")}
    if rng.random() < 0.5:
        tables["other"] = made_up_table(rng, *rng.choice(layouts), rng.choice(["speed", "radius", *HEADERS[-8:]]))
    try:
        line = read_line(files(**tables))
        assert_sound(line)
        for found in read_restrictions(text(made_up_table(rng, *rng.choice(layouts), "speed")), line):
            assert 0 <= found.from_m < found.to_m <= line.length_m
    except InputError as error:
        assert ".csv" in str(error)


@seeded(300)
@given(st.randoms(use_true_random=True))
def test_any_mix_of_columns_gives_a_sound_line_or_one_plain_message(rng):
    check_made_up(rng)
