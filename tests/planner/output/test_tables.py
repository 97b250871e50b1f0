import csv
import io
import re
from dataclasses import replace
from string import Formatter

import made_cards
import pytest
from rich.console import Console

from coastpoint.common.errors import InputError
from coastpoint.planner import Card, plan
from coastpoint.planner.output import render, tables
from coastpoint.planner.output.instructions import instructions, label, whole_limit
from coastpoint.planner.output.summary import certificate
from coastpoint.planner.output.terminal import print_cards
from coastpoint.planner.output.words import check_language, clock, duration, number, phrases
from coastpoint.routes.chainage import Chainage
from coastpoint.routes.readers import read_line


def printed(cards, language="en", width=120):
    console = Console(file=io.StringIO(), width=width)
    print_cards(console, cards, language)
    return console.file.getvalue()


def test_notching_up_is_one_instruction():
    assert [step.text for step in instructions(made_cards.short())] == [
        "accelerate to P-WF3",
        "power on P-WF2",
        "coast, until 76 km/h",
        "hold 76 km/h on the air brake",
        "release, then power on P",
        "coast",
        "brake for the stop",
    ]


def test_a_numbered_notch_is_not_taken_for_a_speed():
    [step, _] = instructions(made_cards.made_card([made_cards.notch("15", 900, 40), made_cards.STOP]))
    assert (step.text, label(step, "ru")) == ("power on notch 15, until 40 km/h", "поз. 15→40")


def test_no_speed_is_rounded_up_past_a_limit():
    moves = [(900, "traction", 96.56, {}), (900, "hold", 96.56, {}), (900, "coast", 59.7, {}), made_cards.STOP]
    steps = instructions(made_cards.made_card(moves, limits=[(0, 96.56)]))  # 60 mph
    assert (steps[1].text, steps[2].to_kmh) == ("hold 96 km/h", 60)
    assert (whole_limit(96.56), whole_limit(59.99999999)) == ("96", "60")


def test_instructions_say_what_a_brake_or_a_coast_is_for():
    steps = instructions(made_cards.long_line(blocks=1))
    assert [(step.text, label(step, "en")) for step in steps[3:7]] == [
        ("brake test: air brake to 52 km/h", "test→52"),
        ("neutral section: release, then coast", "release"),
        ("power at 400–450 A, until 71 km/h", "400–450 A→71"),
        ("electric brake", "el. brake"),
    ]


def test_the_terminal_gives_chainage_clock_times_costs_and_the_summary():
    text = re.sub(" +", " ", printed([made_cards.long_line(blocks=2)]))
    assert "1 2149.5 2147.0 accelerate to P-WF3 0 → 70 400–550 23:36:40" in text
    assert "2149.100 2148.900 50 14 6.3" in text
    assert "Per 10⁴ t·km, without locomotives 160.0 kWh" in text
    assert "Saving against that driver 10.0 %" in text
    assert re.search(r"brake for the stop .* 00:\d\d:\d\d", text)  # past midnight


@pytest.mark.parametrize(
    ("pickets", "place", "example"),
    [
        ("1-10", "125 пк 3+40", "125 пк 3 начинается на 124,2 км"),
        ("0-9", "124 пк 2+40", "125 пк 3 начинается на 125,3 км"),
    ],
)
def test_a_line_in_pickets_gets_a_card_in_pickets(pickets, place, example):
    card = made_cards.short(chainage=[(0.0, 124.0, 1e-3)])
    card = replace(card, route=replace(card.route, pickets=pickets))
    assert tables.km_at(card, 240, "ru") == place
    assert example in printed([card], "ru")


def test_a_planned_card_keeps_the_lines_pickets(example_line, example_train):
    line = replace(read_line(example_line), chainage=Chainage(((0.0, 124.2, 1e-3),), "1-10"))
    card = Card.from_dict(plan(line, example_train, fastest=True, to_station="B").to_dict())
    assert tables.instruction_table(card, "en").rows[0][1] == "125 pk 3"


def test_the_title_names_stations_only_where_they_are_near_the_ends():
    def title(*stations):
        return tables.title(made_cards.short(stations=stations), "en").removeprefix("Regime card: ")

    assert title(("A", 0), ("C", 19_500)) == "A → C"
    assert title(("A", 300), ("C", 19_500)) == "A → C, km 0.0–19.5"
    assert title(("A", 0), ("B", 9000)) == "A → km 19.5"


def test_notes_name_files_without_their_folders():
    notes = [
        "/home/depot/lines/curves.csv, row 9: no radius.",
        "C:\\lines\\a.csv: not used.",
        "80 km/h: see a.csv, row 2.",
    ]
    rows = tables.note_table([replace(made_cards.short(), notes=notes)], "en").rows
    assert [text for _, text in rows] == ["curves.csv, row 9: no radius.", "a.csv: not used.", notes[2]]


def test_a_diesel_has_fuel_and_no_kilowatt_hours():
    card = made_cards.short()
    summary = replace(card.summary, energy_kwh=None, steady_kwh=None, fastest_kwh=None, fuel_kg=250.0, steady_kg=270.0)
    text = printed([replace(card, summary=summary)])
    assert "250.0 kg" in text and "270.0 kg" in text and "kWh" not in text


def test_users_text_stays_text_in_the_terminal():
    card = made_cards.short(stations=[("[red]A[/nosuch]", 0), (":smile:\x1b[2J", 19_500)])
    text = printed([replace(card, notes=["[/bold] note"])])
    assert "[red]A[/nosuch] → :smile: [2J" in text and "[/bold] note" in text
    assert "\x1b" not in text


@pytest.mark.parametrize("language", ["en", "ru", "uk"])
def test_no_figure_is_cut_in_an_ordinary_terminal(language):
    text = printed([made_cards.long_line(mass_t, blocks=2) for mass_t in (8000, 6300, 2500)], language, width=80)
    assert "…" not in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("used", "floor", "words"),
    [
        (1020.1, 1000.0, "at most 2.1 % above the best possible"),  # rounded up, so that it stays true
        (1020.0, 1000.0, "at most 2.0 % above the best possible"),
        (-50.0, -52.0, "at most 2.0 kWh above the best possible"),
        (1000.0, 1010.0, "not certified: the floor lies above it"),
        (1000.0, None, ""),
    ],
)
def test_the_certificate(used, floor, words):
    assert certificate(replace(made_cards.short().summary, energy_kwh=used, floor_kwh=floor), "en") == words


def test_csv_has_every_segment_and_numbers_the_instructions():
    card = made_cards.short(chainage=[(0.0, 100.0, -1e-3)])
    rows = list(csv.DictReader(io.StringIO(render(card, ".csv", "ru").decode("utf-8-sig"))))
    assert [(float(row["from_m"]), row["regime"]) for row in rows] == [(s.from_m, s.regime) for s in card.segments]
    assert [row["instruction"] for row in rows[:4]] == ["1", "1", "1", "2"]
    assert (rows[0]["notch"], rows[0]["to_km"], rows[0]["text"]) == ("start", "99.5", "набор до П-ОП3")


@pytest.mark.parametrize(("language", "foreign"), [("ru", "іїєґ"), ("uk", "ыэъё")])
def test_every_phrase_is_translated_and_takes_the_same_values(language, foreign):
    def values(phrase):
        return {name for _, name, _, _ in Formatter().parse(phrase) if name}

    for key, phrase in phrases(language).items():
        assert values(phrase) == values(phrases("en")[key]), key
        assert not re.search(f"[{foreign}]|[a-z]{{3}}", re.sub(r"\{.*?\}", "", phrase).lower()), key


def test_figures_and_times():
    assert (number(-0.04, 1), number(1234.56, 1, "uk")) == ("0.0", "1234,6")
    assert (duration(3599.6), clock(61, None), clock(61, 86_340)) == ("1:00:00", "0:01:01", "00:00:01")
    assert [check_language(code) for code in ("RU", "uk_UA", "ua")] == ["ru", "uk", "uk"]
    with pytest.raises(InputError, match="no card text in 'de'"):
        check_language("de")
