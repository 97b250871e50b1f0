"""What each release offered is still there, and what it stored still opens. `released/` has a folder for each."""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import pytest
from serving import in_thread
from typer.main import get_command

from coastpoint import planner
from coastpoint.planner import cli

RELEASES = sorted(path.parent for path in (Path(__file__).parent / "released").glob("*/facts.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def facts(release):
    return json.loads((release / "facts.json").read_text("utf-8"))


def leaves(document, path=()):
    if isinstance(document, dict | list):
        pairs = document.items() if isinstance(document, dict) else [*enumerate(document), ("length", len(document))]
        return {place: leaf for key, value in pairs for place, leaf in leaves(value, (*path, key)).items()}
    return {path: document}


def lost(old, new):
    now = leaves(new)
    return [place for place, value in leaves(old).items() if place not in now or now[place] != value]


def offered_flags(command, words=""):
    found = {f"{words} {flag}".strip() for p in command.params for flag in (*p.opts, *p.secondary_opts, "--help")}
    for name, below in getattr(command, "commands", {}).items():
        found |= offered_flags(below, f"{words} {name}") | {f"{words} {name} --help".strip()}
    return found


def is_in_python(entry):
    """An entry is `Name`, `Name.member`, `name(keyword)` or `name(place: argument)`."""
    dotted, _, argument = entry.removesuffix(")").partition("(")
    name, _, member = dotted.partition(".")
    if name not in planner.__all__:
        return False
    thing = getattr(planner, name)
    if member and not hasattr(thing, member):
        return dataclasses.is_dataclass(thing) and member in {field.name for field in dataclasses.fields(thing)}
    if not argument:
        return True
    parameters = inspect.signature(getattr(thing, member) if member else thing).parameters
    place, _, argument = argument.rpartition(": ")
    positional = [p.kind is not p.KEYWORD_ONLY and p.name for p in parameters.values()]
    return positional[int(place) :][:1] == [argument] if place else argument in parameters


def test_every_flag_and_python_name_is_still_there(release):
    flags = offered_flags(get_command(cli.app))
    entries = [entry for entry in facts(release)["surface"] if " /" not in entry]
    assert [entry for entry in entries if not (entry in flags if "--" in entry else is_in_python(entry))] == []
    assert not any(map(is_in_python, ["Card.wheels", "Card(0: summary)", "plan(wheels)", "Wheels"]))


@pytest.mark.parametrize("name", ["card.json", "cards.json"])
def test_a_stored_card_opens_whole_and_is_drawn(command, tmp_path, release, name):
    code, out, _ = command("card", release / name, "--json", "--out", "card.pdf")
    assert code == 0 and (tmp_path / "card.pdf").read_bytes().startswith(b"%PDF")
    assert set(lost(json.loads((release / name).read_text("utf-8")), json.loads(out))) <= {("format",)}


@pytest.mark.parametrize("name", ["short.toml", "written-out.toml"])
def test_a_stored_train_still_keeps_a_time_that_it_kept(example_line, release, name):
    time_s = facts(release)["short_fastest_s"] + 5
    assert planner.plan(example_line, release / name, time_s=time_s).summary.time_s == pytest.approx(time_s, abs=1)


def test_a_stored_database_opens_and_its_trip_goes_on(release, tmp_path):
    known = facts(release)
    trip = f"/v1/trips/{known['trip']}"
    with in_thread(Path(shutil.copy(release / "service.sqlite", tmp_path)), workers=1) as client:
        paths = client.json("GET", "/openapi.json")["paths"]
        routes = {f"{verb.upper()} {path}" for path in paths for verb in paths[path]}
        assert {entry for entry in known["surface"] if " /" in entry} - routes == set()
        assert lost(known["card"], client.json("GET", f"/v1/plans/{known['plan']}")["card"]["summary"]) == []
        log = client.get(f"{trip}/log.csv").text.splitlines()
        assert [row[: len(old)] for row, old in zip(log, known["log"], strict=True)] == known["log"]
        advice = client.json("POST", f"{trip}/fixes", json={"time_s": 120, "position_m": 864, "speed_kmh": 51.8})
        assert set(known["advice_keys"]) <= set(advice)
        outlook = leaves(client.json("GET", f"{trip}/outlook"))
        assert 55 in [value for place, value in outlook.items() if "limit" in place[0]]  # the trip's restriction
