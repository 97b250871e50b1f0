import datetime
import io
import math
import subprocess
import sys
import zipfile

import pytest
from tabular import ENCODINGS, text, workbook

from coastpoint.common.errors import InputError
from coastpoint.common.files import Column, Source, limits, read_table
from coastpoint.common.files.quantities import DURATION, GRADIENT, LENGTH, SPEED

COLUMNS = (
    Column("length", ("длина", "довжина"), LENGTH, "m", required=True, repeats=False),
    Column("grade", ("уклон",), GRADIENT, "‰"),
    Column("speed", ("скорость",), SPEED, "km/h"),
    Column("time", (), DURATION),
    Column("name", ("станция",)),
)


def table(content):
    return read_table(text(content) if isinstance(content, str) else content, COLUMNS)


@pytest.mark.parametrize(
    ("content", "lengths"),
    [
        ("length_km\n1.5\n", [1500]),
        ("LENGTH (FT)\n1000\n", [304.8]),
        ('"Длина S, км"\n2\n', [2000]),
        ("Length in km;name\n2;x\n", [2000]),
        ("Длинa, м;Уклон\n1 200,5;2\n−3;1\n", [1200.5, -3]),  # with a Latin a
        ("length;grade\n1,200;2,5\n", [1.2]),
        ('length,grade\n"1,200",2.5\n', [1200]),
        ('length\n"1,200"\n"2,400.5"\n', [1200, 2400.5]),
        ("length;grade\n1.200;0\n2.400,5;1\n", [1200, 2400.5]),
        ("length;grade\n2.068;1\n10.867;2\n", [2.068, 10.867]),
        ("length;grade\n12.5;1\n12,5;1\n", [12.5, 12.5]),
        ("length,name\n1.2 km,a\n300 m,b\n１２,c\n1e3,d\n", [1200, 300, 12, 1000]),
        ("sep=;\nlength;grade\n5;1\n", [5]),
        ("length,grade\nkm,‰\n2,1\n", [2000]),
        ("length_m,grade_permille\nm,-\n2,1\n", [2]),
        ("length,grade\n-,-\n2,1\n", [2]),
        ("Element,,\nlength,grade,speed\n1,2,3\n700,2,80\n", [700]),
        ("n,length,grade\n1,5,0\nn,length,grade\nSection two,,\n2,6,0\n,Total,11\n3,,\n4,,\n", [5, 6]),
        ("name;length\nA;5\n;\nСоставил: инженер;\n", [5]),
        ("# exported\nlength,grade\n5,1,\n6,1,\n", [5, 6]),
        ("```\nn,length,grade\n1,5,1\n```\n", [5]),
        ('length,name\n5,"two\nlines"\n6,b\n\nDrawn by,the depot\n', [5, 6]),
    ],
)
def test_ordinary_forms_give_the_value_meant(content, lengths):
    assert table(content).numbers("length").tolist() == pytest.approx(lengths)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('length,name\n"1,200",a\n', "row 2, column 'length': '1,200' may be thousands"),
        ("length;grade\n1.200;2,5\n", "may be thousands"),
        ("length;grade\n800;0\n1.200;2\n", "row 3.*may be thousands"),
        ("length,grade\n5,12,2\n", "row 2: more cells.*decimal comma"),
        ("length,grade,speed,name\n5,1,80,\n5,12,2,80,\n", "row 3: more cells"),
        ("length,grade,speed,time,name\n5,1,80,,\n5,12,2,80,,\n", "row 3: more cells"),
        ('length,name\n5,"open\n6,1\n7,2\n', "row 2: a quotation mark"),
        ("length,grade\n5,1\nnan,1\n", "row 3.*not a number"),
        ("length,grade\n5,1\ninf,\n", "row 3.*not a number"),
        ("length,grade\n1e999,1\n", "too large"),
        ("length,grade\n1_0,1\n", "not a number"),
        ("length,grade\n1 2,1\n", "not a number"),
        ("length,grade\n5 kg,1\n", "not a number"),
        ("length;grade\n12.май;1\n", "into a date"),
        ("length,grade\n,1\n", "row 2.*empty"),
        ("length (versts),grade\n5,1\n", "'versts' is not its unit"),
        ("length_m,grade\nkm,\n5,1\n", "'km' is not its unit"),
        ("length,Length\n5,6\n", "both give"),
        ("lenght_m,grade\n5,1\n", "no column 'length_m'. Is 'lenght_m' meant"),
        ("length,grade\n", "no rows"),
        (" \n", "empty"),
        ('{"length": 5}', "JSON"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(content, words):
    with pytest.raises(InputError, match=f"table.csv.*{words}"):
        table(content).numbers("length")


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", ["Тюмень", "Ёлкино", "БАХМЕТСКОЕ", "Подъём", "ст. Уфа", "Б", "Яр"])
def test_cyrillic_names_survive_every_encoding(encoding, name):
    read = table(Source("a.csv", f"length,name\n5,{name}\n".encode(encoding)))
    assert read.texts("name") == [name]
    assert bool(read.notes) == encoding.startswith("cp")


@pytest.mark.parametrize(("name", "encoding"), [("Zürich", "cp1252"), ("Genève", "cp1252"), ("Київ", "cp1251")])
def test_other_alphabets(name, encoding):
    assert table(Source("a.csv", f"length,name\n5,{name}\n".encode(encoding))).texts("name") == [name]


@pytest.mark.parametrize("encoding", ["cp1251", "cp866"])
def test_a_non_breaking_space_is_not_taken_for_a_letter(encoding):
    assert table(Source("a.csv", "length\n1\xa0000\n".encode(encoding))).numbers("length").tolist() == [1000]


def test_text_cannot_steer_a_terminal():
    assert table("length,name\n5,\x1b[31mA\x07\u202eB\n").texts("name") == ["A B"]


def test_a_misspelt_optional_column_is_reported():
    assert "'sped_kmh' is ignored" in table("length,sped_kmh\n5,80\n").notes[0]


def test_a_unit_is_demanded_where_there_is_no_default():
    with pytest.raises(InputError, match="no unit is named"):
        table("length,time\n5,2\n").numbers("time")


@pytest.mark.parametrize(
    ("cells", "gap_s"),
    [
        (("9:05", "10:05:30.5"), 3630.5),
        (("11:59 PM", "12:01 am"), -86280),
        (("2024-02-29T23:59:59Z", "2024-03-01T01:00:01+01:00"), 2),
        (("29.02.2024 23:59:59", "01.03.2024 00:00:01"), 2),
        (("13/02/2024 10:00:07", "01/03/2024 10:00:07"), 17 * 86400),
        (("10:00:07", "10:01:08", "10:00:08"), 1),
    ],
)
def test_times(cells, gap_s):
    times = table("length,time\n" + "".join(f"1,{cell}\n" for cell in cells)).times("time")
    assert times[-1] - times[0] == pytest.approx(gap_s)


@pytest.mark.parametrize(("cell", "words"), [("10:75", "not a time"), ("02/03/2024 10:00", "day/month")])
def test_bad_times(cell, words):
    with pytest.raises(InputError, match=f"row 2.*{words}"):
        table(f"length,time\n1,{cell}\n1,03/03/2024 10:00\n").times("time")


def test_a_long_log_reads_the_same_by_the_fast_way_and_keeps_its_row_numbers(monkeypatch):
    rows = "".join(f"{i}.5,{i % 7},P{i % 3}\n" for i in range(6000))
    slow = table(f"Log\nlength,grade,name\n{rows}Total,,\n")
    monkeypatch.delattr("coastpoint.common.files.body.Body._row_by_row")
    fast = table(f"Log\nlength,grade,name\n{rows}")
    assert fast.numbers("length").tolist() == slow.numbers("length").tolist() == [i + 0.5 for i in range(6000)]
    assert fast.texts("name") == slow.texts("name")
    assert fast.where(5999) == slow.where(5999) == "table.csv, row 6002"


def test_workbook_cells_mean_what_they_show():
    def prepare(book):
        book["Data"]["B2"].number_format = "0.0%"
        book["Data"].merge_cells("C2:C3")
        book["Old"].sheet_state = "hidden"

    rows = [["length", "grade", "speed", "time"], [1.234, 0.012, 36, datetime.time(0, 2)]]
    rows.append(["2,5", 3, None, datetime.timedelta(hours=25)])
    read = table(workbook(prepare, Notes=[["nothing here"]], Old=rows, Data=rows))
    assert read.numbers("length").tolist() == [1.234, 2.5]
    assert read.numbers("grade").tolist() == pytest.approx([0.012, 0.003])
    assert read.numbers("speed").tolist() == pytest.approx([10, 10])
    assert read.times("time").tolist() == [120, 90000]


def test_a_formula_without_its_result_is_not_an_empty_cell():
    with pytest.raises(InputError, match=r"row 2.*formula"):
        table(workbook(Data=[["length", "speed"], [5, "=40*2"]])).numbers("speed", empty=math.nan)


def test_two_fitting_sheets_are_refused_unless_one_has_the_name():
    book = workbook(Up=[["length"], [1]], Down=[["length"], [2]])
    with pytest.raises(InputError, match="'Up', 'Down'"):
        table(book)
    assert read_table(book, COLUMNS, sheets=("down",)).numbers("length").tolist() == [2]


def repacked(change):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Data=[["length"], [5]]).data)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return Source("book.xlsx", buffer.getvalue())


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: repacked(lambda xml: xml + b" " * limits.UNPACKED_BYTES), "unpacks to more"),
        (lambda: repacked(lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "entities"),
        (lambda: repacked(lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999999"')), "limit"),
        (lambda: repacked(lambda xml: xml[:-40]), "damaged"),
        (lambda: Source("a.xls", b"\xd0\xcf\x11\xe0 and so on"), r"old \(.xls\)"),
        (lambda: Source("a.csv", bytes(range(256)) * 4), "NUL bytes"),
        (lambda: Source("a.csv", "length,name\n1,Тюмень\n2,".encode() + b"\xe9\n"), "line 3.*encoding"),
        (lambda: text("length\n" + "\n" * (limits.ROWS + 100) + "1"), "limit of 2,000,000 rows"),
        (lambda: text("length\n5" + "," * limits.LINE_CHARACTERS), "row 2: longer than"),
    ],
)
def test_limits_and_damage(make, words):
    with pytest.raises(InputError, match=words):
        table(make())


def test_paths(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    for name, words in (("big.csv", "200 MB"), ("none.csv", "no such file"), ("", "folder"), ("a\0", "file name")):
        with pytest.raises(InputError, match=words):
            Source.of(f"{tmp_path}/{name}")


def test_an_upload_reaches_only_its_companions(tmp_path):
    (tmp_path / "other.csv").write_text("on disk")
    upload = Source(str(tmp_path / "train.toml"), b"", companions=(Source("Tables.csv", b"sent"),))
    assert upload.beside("sub/tables.csv").data == b"sent"
    for name in ("other.csv", str(tmp_path / "other.csv")):
        with pytest.raises(InputError, match="uploaded"):
            upload.beside(name)


def test_clean_files_import_nothing_heavy(example_line, example_train):
    code = (
        "import sys; from coastpoint.common import files; from coastpoint.routes import readers;"
        f"readers.read_line({str(example_line)!r}); files.read_document({str(example_train)!r});"
        "print(*{'openpyxl', 'yaml', 'defusedxml', 'scipy', 'difflib'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
