import csv
import io
import os
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from PIL import Image

from coastpoint.common.errors import InputError
from coastpoint.planner.output.figures import figure_bytes, save_figure
from coastpoint.planner.output.files import check_writable, table_bytes, write_atomically, write_table

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =1", "\t=1", "x;=1+1"]


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    path = tmp_path / "card.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"card\.json: no space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_writing_keeps_a_link_and_the_permissions_of_its_file(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomically(link, "нове")
    assert link.is_symlink()
    assert real.read_text("utf-8") == "нове"
    assert real.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing/card.csv", "there is no folder"),
        ("card.docx", r"must end in one of \.csv"),
        ("card", "must end in"),
        ("folder.csv", "is a folder"),
        ("folder.csv/../line.csv", "is also an input"),
        ("line.csv/card.csv", "not a directory"),
        ("x" * 300 + ".csv", "too long"),
    ],
)
def test_a_bad_output_is_refused(tmp_path, name, cause):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "line.csv").write_text("position_m")
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name, (".csv",), [tmp_path / "line.csv", None])
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_csv_cell_is_a_formula(delimiter):
    text = table_bytes(["=name"], [[formula] for formula in FORMULAS]).decode()
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert len(cells) > len(FORMULAS)
    assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]


def test_csv_keeps_numbers_and_cyrillic():
    data = table_bytes(list("abcdef"), [[-1.5, "-2.5", np.float64(3), float("nan"), None, "Тюмень"]])
    assert data == "\ufeffa,b,c,d,e,f\r\n-1.5,-2.5,3.0,,,Тюмень\r\n".encode()


def test_xlsx_keeps_formulas_as_text_and_numbers_as_numbers(tmp_path):
    write_table(tmp_path / "t.XLSX", ["name", "value"], [["=1+1", -2.5], ["a\x00b", np.int64(3)]])
    sheet = openpyxl.load_workbook(tmp_path / "t.XLSX").active
    assert [[cell.value for cell in row] for row in sheet][1:] == [["=1+1", -2.5], ["a b", 3]]
    assert sheet["A2"].data_type == "s"


def page(text):
    figure = Figure(figsize=(2, 1))
    figure.add_subplot().set_title(text)
    return figure


def test_text_that_looks_like_mathematics_is_drawn_as_typed(tmp_path):
    save_figure(tmp_path / "plot.svg", page("$\\nosuch{$ <b> --> \x07"))
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")


def test_pages_stand_one_below_another():
    one, two = (Image.open(io.BytesIO(figure_bytes([page("a")] * count, ".png"))) for count in (1, 2))
    assert two.size == (one.width, 2 * one.height)
    svg = ElementTree.fromstring(figure_bytes([page("a"), page("a")], ".svg"))
    ids = [element.get("id") for element in svg.iter() if element.get("id")]
    links = {value[1:] for element in svg.iter() for key, value in element.items() if key.endswith("href")}
    assert svg.get("viewBox") == "0 0 144.00 144.00"
    assert len(ids) == len(set(ids))
    assert links and links <= set(ids)
