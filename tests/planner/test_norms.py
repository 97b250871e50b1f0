import pytest

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.models.readers import read_train
from coastpoint.planner.studies.depot_norms import read_norms

# 40 + 600 / axle load one way, and twice that back.
CLEAN = """section,locomotive,axle_load_t,norm_kWh_per_1e4_tkm
a-b,VL10,10,100
a-b,VL10,20,70
a-b,VL10U,20,65
b-a,VL10,10,200
b-a,VL10,20,140
"""


def norms(text, encoding="utf-8"):
    return read_norms(Source("norms.csv", text.encode(encoding)))


def test_reads_between_rows_as_the_norms_are_built():
    assert norms(CLEAN).norm(section="a-b", locomotive="VL10", axle_load_t=15) == pytest.approx(80)
    assert norms(CLEAN).norm(section="B – A", locomotive="ВЛ-10", axle_load_t=20.4) == 140


def test_a_depot_export():
    text = "Нормы на 2020 год\n\nСерия;Нагрузка на ось, т;Норма, кВт·ч/10 тыс. ткм\nВЛ10У;10;99,5\nВЛ10У;11;-\n"
    found = norms(text, "cp1251")
    assert (found.unit, found.norm(locomotive="VL10U", axle_load_t=10)) == ("kWh", 99.5)


def test_norms_by_mass_too():
    found = norms("mass_t,axle_load_t,norm\n2000,20,90\n6000,20,70\n")
    assert found.norm(locomotive="any", axle_load_t=20, mass_t=3000) == pytest.approx(80)
    with pytest.raises(InputError, match="mass of 7000 t"):
        found.norm(locomotive="any", axle_load_t=20, mass_t=7000)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"section": None}, "several sections. Name one of a-b, b-a"),
        ({"section": "a-c"}, "no norm for the section 'a-c'"),
        ({"locomotive": "VL10K"}, "no norm for the locomotive 'VL10K'"),
        ({"axle_load_t": 23}, "cover 10 to 20 t"),
        ({"axle_load_t": float("nan")}, "cover 10 to 20 t"),
    ],
)
def test_never_guesses_a_norm(asked, message):
    with pytest.raises(InputError, match=message):
        norms(CLEAN).norm(**{"section": "a-b", "locomotive": "VL10", "axle_load_t": 15} | asked)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a-b,ВЛ10,10,101", "row 7.*earlier row gives 100"),
        ("a-b,VL10,170,60", "row 7.*not an axle load"),
        ("a-b,VL10,12,0", "row 7.*above 0"),
        ("a-b,,12,90", "row 7.*names no locomotive"),
    ],
)
def test_bad_rows(row, message):
    with pytest.raises(InputError, match=message):
        norms(CLEAN + row)


def test_a_fuel_norm_is_not_applied_to_an_electric_train(example_train):
    train = read_train(example_train)
    assert 70 < norms(CLEAN).for_train(train, "a-b") < 75
    with pytest.raises(InputError, match="in kg, but"):
        norms(CLEAN.replace("kWh", "kg")).for_train(train, "a-b")


def test_a_real_depots_table(shared):
    path = shared / "data" / "lines" / "energy-norms" / "norms.csv"
    found, rows = read_norms(path), [row.split(",") for row in path.read_text().splitlines()[1:]]
    assert len(found.rows) == len(rows)
    for section, _, _, locomotive, load, value in rows:
        assert found.norm(section=section, locomotive=locomotive, axle_load_t=float(load)) == float(value)
