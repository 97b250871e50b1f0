"""A file's text as messages quote it."""

import pytest

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.models.readers import read_train
from coastpoint.routes.readers import read_line

HEADER = "position_m,gradient_permille,speed_limit_kmh"


@pytest.mark.parametrize("odd", ["\u0a64", "\ue000", "\u2060"], ids=["unassigned", "private", "invisible"])
@pytest.mark.parametrize(
    ("read", "name", "content"),
    [
        (read_line, "line.csv", "a{}b,gradient_permille,speed_limit_kmh\n0,0,80\n1000,0,80\n"),
        (read_line, "line.csv", HEADER + "\n0,a{}b,80\n1000,0,80\n"),
        (read_train, "train.toml", '"a{}b" = 1\n'),
        (read_train, "train.toml", "a{}b = 1\n"),
    ],
    ids=["header", "cell", "key", "syntax"],
)
def test_a_character_that_cannot_be_printed_is_marked(read, name, content, odd):
    with pytest.raises(InputError) as refusal:
        read(Source(name, content.format(odd).encode()))
    assert str(refusal.value).isprintable()
    assert "a\ufffdb" in str(refusal.value)


def test_a_name_keeps_its_joiner():
    name = "\u06a9\u0648\u0647\u200c\u0647\u0627"
    line = read_line(Source("line.csv", f"{HEADER},station\n0,0,80,{name}\n1000,0,80,B\n".encode()))
    assert line.stations[0].name == name
