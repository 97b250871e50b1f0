import json
from dataclasses import replace

import made_cards
import numpy as np
import pytest

from coastpoint.planner import Card, InputError
from coastpoint.planner.output import render
from coastpoint.planner.output.stored import read_cards, to_document


def test_a_card_survives_json_with_three_decimals(tmp_path):
    card = made_cards.long_line(blocks=3)
    card.save(tmp_path / "card.json")
    [again] = read_cards(tmp_path / "card.json")
    assert to_document(again) == card.to_dict()
    assert again.route.chainage == card.route.chainage  # km per metre needs all its digits
    assert again.trace.speed_kmh == [round(speed, 3) for speed in card.trace.speed_kmh]
    assert again.segments[0].leads_on and again.segments[0].motor_current_a == (402, 548)


def test_absent_figures_are_left_out():
    card = made_cards.short()
    card = replace(card, summary=replace(card.summary, instructions=np.int64(7), time_s=np.float64(1.23456)))
    document = json.loads(json.dumps(card.to_dict()))
    assert document["format"] == 1
    assert document["summary"]["time_s"] == 1.235
    assert not {"fuel_kg", "floor_kwh"} & set(document["summary"])
    assert set(document["segments"][4]) == {"from_m", "to_m", "regime", "from_kmh", "to_kmh", "from_s", "to_s"}
    assert document["stations"][1]["stops"] is False


def test_a_card_with_only_the_essential_keys_loads_and_draws():
    card = made_cards.metro()
    full = card.to_dict()
    bare = Card.from_dict(
        {
            "format": 1,
            "summary": {key: full["summary"][key] for key in ("time_s", "energy_kwh", "per_10k_tkm")},
            "segments": [{k: v for k, v in s.items() if not k.endswith("_s")} for s in full["segments"]],
            "trace": {key: full["trace"][key] for key in ("position_m", "time_s", "speed_kmh")},
        }
    )
    assert [(s.from_s, s.to_s) for s in bare.segments] == [(s["from_s"], s["to_s"]) for s in full["segments"]]
    assert (bare.summary.consist_mass_t, bare.summary.distance_m) == (280, card.summary.distance_m)
    assert bare.balance is None
    assert Card.from_dict(bare.to_dict()) == bare
    assert render(bare, ".pdf").startswith(b"%PDF")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["format"], 2, "in format 2, and this coastpoint reads format 1. Upgrade"),
        (["format"], None, "not a regime card"),
        (["summary", "time_s"], "soon", r"summary\.time_s: input should be a valid number"),
        (["summary", "time_s"], 1e300, r"summary\.time_s: .*too large"),
        (["summary", "fuel_kg"], 3, "either energy_kwh or fuel_kg"),
        (["segments", 2, "regime"], "fly", r"segments\[2\]\.regime"),
        (["segments", 2, "from_m"], 7, r"segments\[2\]: it must run forward from 650 m"),
        (["segments"], [], "cover the run"),
        (["trace", "speed_kmh", 5], float("nan"), r"trace\.speed_kmh\[5\]: input should be a finite"),
        (["trace", "speed_kmh", 5], -1, r"trace\.speed_kmh"),
        (["trace", "position_m", 5], 0, r"trace\.position_m: it must run forward"),
        (["trace", "time_s"], [0], r"trace\.time_s: 1 values"),
        (["route", "chainage"], [], r"route\.chainage"),
        (["route", "limits_kmh"], [[500, 80], [0, 60]], r"route\.limits_kmh: it must run forward"),
        (["route"], "A to C", "route"),
    ],
)
def test_a_damaged_card_is_refused_with_the_place_named(path, value, message):
    document = place = made_cards.short().to_dict()
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    with pytest.raises(InputError, match=message):
        Card.from_dict(document)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_sheet_is_read_back_however_a_shell_saved_it(tmp_path, encoding):
    cards = [made_cards.short(mass_t=mass_t) for mass_t in (4000, 2500)]
    (tmp_path / "sheet.json").write_text(render(cards, ".json").decode(), encoding)
    assert [card.summary.consist_mass_t for card in read_cards(tmp_path / "sheet.json")] == [4000, 2500]


@pytest.mark.parametrize(("content", "message"), [(b"", "not JSON"), (b"%PDF-1.4", "is a PDF"), (b"[1]", "not a reg")])
def test_a_file_of_another_kind_is_refused(tmp_path, content, message):
    (tmp_path / "card.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"card\.json.*{message}"):
        read_cards(tmp_path / "card.json")


def test_cards_of_different_runs_do_not_share_a_sheet():
    with pytest.raises(InputError, match="card 2 differs from the first"):
        render([made_cards.short(), made_cards.sawtooth()], ".csv")
