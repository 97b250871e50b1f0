"""Change, add or drop any one part of a line, a timetable or restrictions: the result changes, a note names the part,
or the input is refused."""

import copy
import json
import random
from dataclasses import fields, is_dataclass
from xml.etree import ElementTree

import numpy as np
import pytest
from changes import altered, parts, table_changes, with_change

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.routes.readers import read_line, read_restrictions, read_timetable


def facts(value):
    if is_dataclass(value):
        return [facts(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [facts(each) for each in value] if isinstance(value, list | tuple) else value


def outcome(read, given):
    try:
        return facts(read(given))
    except InputError:
        return None


def rows_of(text):
    return [
        [float(c) if (c[:1].isdigit() and ":" not in c) or c[:1] == "-" else c or None for c in row.split(",")]
        for row in text.split()
    ]


def csv(name, rows):
    lines = (",".join("" if c is None else f"{c:g}" if isinstance(c, float) else str(c) for c in row) for row in rows)
    return Source(name, "\n".join(lines).encode())


ONE_TABLE = rows_of(
    "position_m,gradient_permille,speed_limit_kmh,curve_radius_m,station,dwell_s,mark,speed_limit_empty_kmh "
    "0,1,80,,A,,, 1500,4.5,70,650,,,,60 3000,-3,75,,,,neutral, 3200,-2,65,,,,, 4500,2,90,,,,brake_test, "
    "8000,3,60,,B,60,, 12000,,,,C,,,"
)
SEPARATE = {
    "profile": rows_of("from_m,to_m,gradient_permille 0,5500,1 5500,8500,3.9 8500,12000,-2.5"),
    "limits": rows_of("from_m,to_m,speed_kmh 0,6000,80 6000,12000,60"),
    "curves": rows_of("from_m,to_m,radius_m 6400,6900,550 9000,9300,800"),
    "stations": rows_of("position_m,station,dwell_s 100,A, 5000,B,120 11900,C,"),
    "marks": rows_of("from_m,to_m,kind,tunnel_factor 2600,2800,neutral, 10500,11100,tunnel,2"),
    "signals": rows_of("position_m,signal 4000,N1 7000,N2"),
}
# These mean the same: a first limit a metre late, ends that follow from the starts, a tunnel known by its factor.
SAME = {("limits", 1, 0, 1), ("limits", None, 1, "dropped"), ("marks", 2, 2, None)}
RESTRICTIONS = rows_of(
    "from_m,to_m,speed_limit_kmh,track,direction,reason 1000,1500,40,1,odd,Total 7000,7400,25,2,even,bridge"
)
TIMETABLE = rows_of("station,arrival,departure A,,10:00 B,10:09,10:11 C,10:20,")
BASE = read_line(csv("line.csv", ONE_TABLE))


def restricted(tables):
    notes = []
    return read_restrictions(csv("r.csv", tables["it"]), BASE, notes), notes


def separate(tables):
    first, *others = (csv(f"{name}.csv", rows) for name, rows in tables.items())
    return read_line(Source(first.name, first.data, companions=tuple(others)))


@pytest.mark.parametrize(
    ("tables", "read"),
    [
        ({"it": ONE_TABLE}, lambda tables: read_line(csv("line.csv", tables["it"]))),
        (SEPARATE, separate),
        ({"it": RESTRICTIONS}, restricted),
        ({"it": TIMETABLE}, lambda tables: read_timetable(csv("t.csv", tables["it"]), BASE)),
    ],
    ids=["one table", "separate tables", "restrictions", "timetable"],
)
def test_no_cell_row_or_column_is_lost(tables, read):
    rng, given = random.Random(3), facts(read(tables))
    changes = [
        (name, *change) for name, rows in tables.items() for change in table_changes(rows, rng, lambda r, c: True)
    ]
    unseen = [change[:4] for change in changes if outcome(read, tables | {change[0]: change[4]}) == given]
    assert len(changes) > 25 and set(unseen) <= SAME


TTOBENCH = {
    "metadata": {"id": "track"},
    "stops": {"unit": "m", "values": [0, 4000, 9000]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 80], [2000, 100]]},
    "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 2], [3000, -4]]},
}
RAILTOOLKIT = {
    "schema": "https://railtoolkit.org/schema/running-path.json",
    "schema_version": "2022.05",
    "paths": [
        {
            "name": "path",
            "points_of_interest": [[1500, "post", "rear"]],
            "characteristic_sections": [[0, 80, 2], [2000, 100, -3], [5000, 100, -3]],
        }
    ],
}


@pytest.mark.parametrize("document", [TTOBENCH, RAILTOOLKIT], ids=["TTOBench", "railtoolkit"])
def test_no_key_of_a_document_is_lost(document):
    def read(changed):
        return read_line(Source("line.json", json.dumps(changed).encode()))

    rng, given, unseen = random.Random(4), facts(read(document)), []
    assert outcome(read, document | {"zq": 1}) != given
    for path, value in parts(document):
        if isinstance(value, dict):
            changed = with_change(document, path, lambda node, key: node[key].update(zq=1))
        elif isinstance(value, list) or "schema" in str(path[0]):
            continue
        else:
            changed = with_change(document, path, lambda node, key: node.__setitem__(key, altered(node[key], rng)))
        unseen += [path] * (outcome(read, changed) == given)
    assert unseen == []


def test_no_element_or_attribute_of_a_journey_is_lost(faults):
    files = {path.name: ElementTree.parse(path).getroot() for path in (faults / "sfera" / "base").glob("*.xml")}

    def read(roots):
        sources = {name: Source(name, ElementTree.tostring(root)) for name, root in roots.items()}
        journey = sources.pop("journey.xml")
        journey = Source(journey.name, journey.data, companions=tuple(sources.values()))
        return (line := read_line(journey)), read_timetable(journey, line)

    given, unseen = facts(read(files)), []
    named = " ".join(read(files)[0].notes)
    for name, root in files.items():
        for number, element in enumerate(root.iter()):
            for how in ("element", "attribute"):
                twin = list((changed := copy.deepcopy(root)).iter())[number]
                ElementTree.SubElement(twin, "Zq", {"value": "1"}) if how == "element" else twin.set("zq", "1")
                if outcome(read, files | {name: changed}) == given and element.tag.rpartition("}")[2] not in named:
                    unseen.append((name, element.tag, how))
    assert unseen == []
