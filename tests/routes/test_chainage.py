import pytest
from line_samples import BREAKS, PAIRS, POSTS, PROFILE
from tabular import files, text

from coastpoint.common.errors import InputError
from coastpoint.routes.chainage import Chainage
from coastpoint.routes.readers import read_line, read_restrictions


def test_a_long_kilometre_is_measured_from_its_post():
    chainage = Chainage.through(POSTS)
    assert chainage.km(1550) == pytest.approx(124.5)
    assert chainage.post(2050) == (124, pytest.approx(1050))
    assert chainage.picket(2050) == (125, 11)
    assert chainage.positions(124, 1050) == pytest.approx([2050])
    assert chainage.positions(125, 50) == pytest.approx([2150])
    assert chainage.positions(130) == []
    assert chainage.jumps() == [(3600, pytest.approx(126.5), 140)]


@pytest.mark.parametrize(
    "tables",
    [
        {"profile": PROFILE, "chainage": BREAKS},
        {"profile": PROFILE, "chainage": PAIRS},
        {"profile": "length_m,grade,speed\n2100,4,80\n1500,-3,80\n2000,0,80\n", "chainage": PAIRS},
        {"line": "km_start,km_end,length_m,grade,speed\n123,124,1000,4,80\n124,125,1100,4,80\n"
                 "125,126.5,1500,-3,80\n140,142,2000,0,80\n"},
        {"line": "position_m,km,grade,speed\n0,123,4,80\n1000,124,4,80\n2100,125,-3,80\n3600,126.5,0,80\n"
                 "3600,140,0,80\n5600,,,\n"},
    ],
)  # fmt: skip
def test_each_way_to_give_irregular_chainage(tables):
    line = read_line(files(**tables))
    assert (line.length_m, line.gradient.starts.tolist()) == (5600, [0, 2100, 3600])
    assert [line.chainage.label(x) for x in (0, 2100, 3500, 3700)] == ["km 123", "km 125", "km 126.4", "km 140.1"]
    (across,) = read_restrictions(text("km_start,km_end,speed\n124+1050,140+200,25\n"), line)
    assert (across.from_m, across.to_m) == (2050, 3800)
    with pytest.raises(InputError, match="left out by a jump"):
        read_restrictions(text("km_start,km_end,speed\n130,141,25\n"), line)


def test_falling_chainage_with_a_short_kilometre():
    line = read_line(files(profile="km,grade,speed\n126,4,80\n124,0,80\n123,,\n", posts="km,length_m\n124,900\n"))
    assert (line.length_m, line.gradient.starts.tolist()) == (2900, [0, 1900])
    assert line.chainage.positions(124, 100) == pytest.approx([1800])


def test_a_kilometre_that_occurs_twice_is_refused():
    line = read_line(text("km_start,km_end,length_m,grade,speed\n10,13,3000,4,80\n12,15,3000,0,80\n"))
    with pytest.raises(InputError, match="occurs twice"):
        read_restrictions(text("km_start,km_end,speed\n12.5,14,25\n"), line)
