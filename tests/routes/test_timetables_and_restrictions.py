import datetime

import pytest
from tabular import text, workbook

from coastpoint.common.errors import InputError
from coastpoint.common.units import KMH
from coastpoint.routes.readers import read_line, read_restrictions, read_timetable

LINE = read_line(text("km,grade,speed,station,dwell_s\n140,0,80,A,\n135,0,80,B,\n130,0,80,C,60\n120,0,80,D,\n"))


def calls(rows, header="station,arrival,departure"):
    timetable = read_timetable(text(header + "\n" + rows.replace(" ", "\n")), LINE)
    return [(c.station, c.arrival_s, c.departure_s, c.stops) for c in timetable.calls]


def test_across_midnight_with_a_pass_and_a_stop():
    assert calls("A,,23:50 B,23:56:30, C,00:03,00:05 D,0:20,") == [
        ("A", None, 0, True),
        ("B", 390, 390, False),
        ("C", 780, 900, True),
        ("D", 1800, None, True),
    ]


def test_free_cells_keep_the_lines_own_stops_in_either_direction():
    assert calls("d,,10:00 c,,10:15 b,, a,10:30,")[1:3] == [("C", None, 900, True), ("B", None, None, False)]


def test_times_and_a_stop_column_outrank_the_line():
    assert calls("A,,10:00 B,10:05,10:07 C,10:14,10:14 D,10:30,")[1:3] == [
        ("B", 300, 420, True),
        ("C", 840, 840, False),
    ]
    rows = "A,,10:00,, B,,,,да C,,,10:14, D,10:30,,,"
    header = "Станция,Прибытие,Отправление,Проследование,Остановка"
    assert calls(rows, header)[1:3] == [("B", None, None, True), ("C", 840, 840, False)]


def test_a_workbook_of_times():
    rows = [["station", "arrival", "departure"], ["A", None, datetime.time(23, 50)], ["D", datetime.time(0, 20)]]
    timetable = read_timetable(workbook(Розклад=rows), LINE)
    assert (timetable.start_clock_s, timetable.calls[-1].arrival_s) == (85800, 1800)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,,10:00 B,09:55, D,10:30,", "row 3, column 'arrival'.*earlier"),
        ("A,,10:00 C,10:14,10:12 D,10:30,", "row 3, column 'departure'.*earlier"),
        ("A,,10:00 C,10:10, B,10:20, D,10:30,", "row 4: 'B' does not lie beyond 'C'"),
        ("A,,10:00 E,10:30,", "row 3, column 'station'.*no station 'E'"),
        ("A,, D,10:30,", "needs its departure"),
        ("A,,10:00 D,10:00,", "no running time"),
        ("A,,10:00 D,10.75,", "not a clock time"),
        ("A,,00:00 D,20:00,", "slower than walking"),
        ("A,,10:00", "two stations"),
    ],
)
def test_bad_timetables(rows, words):
    with pytest.raises(InputError, match=words):
        calls(rows)


@pytest.mark.parametrize(
    "content",
    [
        "from_m,to_m,speed_limit_kmh\n2500,3800,40",
        "from_m,to_m,speed_limit_kmh\n3800,2500,40",
        "from_m,length_m,speed\n2500,1300,40",
        "km_start,km_end,speed_kmh\n137.5,136.2,40",
        "from_km,to_km,speed_kmh\n136.2,137.5,40",
        "Начало;Конец;Скорость\n137,5;136,2;40",
        "Начало;Конец;Скорость\n138 км 5 пк;137 км 3 пк;40",
        "км начала;пк начала (1-10);км конца;пк конца;Скорость\n138;5;137;3;40",
        "км начала;пк начала (0-9);км конца;пк конца;Скорость\n137;5;136;2;40",
        "Место действия предупреждения (км, пикет, станция);Время действия предупреждения;Скорость не более, км/ч\n"
        "перегон A - B, 138 км 5 пк – 137 км 3 пк;до отмены;40",
    ],
)
def test_one_restriction_in_every_wording(content):
    (found,) = read_restrictions(text(content), LINE)
    assert (found.from_m, found.to_m, found.speed_m_s, found.temporary) == (2500, 3800, 40 * KMH, True)


def test_metres_are_those_of_the_lines_own_file():
    line = read_line(text("position_m,grade,speed\n1000,0,80\n9000,,\n"))
    (found,) = read_restrictions(text("from_m,to_m,speed,applies_to\n2000,9500,40,freight\n"), line)
    assert (found.from_m, found.to_m, found.applies_to) == (1000, 8000, "freight")


def test_a_form_with_no_restrictions():
    assert read_restrictions(text("from_m,to_m,speed_limit_kmh\n"), LINE) == ()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("from_m,to_m,speed\n100,200,0", "row 2, column 'speed'"),
        ("from_m,to_m,speed\n100,200,", "must give the limit"),
        ("from_m,to_m,speed\n100,,40", "column 'to_m'"),
        ("from_m,to_m,speed\n100,200,40\n30000,31000,40", "row 3.*off the line, which runs from km 140 to km 120"),
        ("from_m,to_m,speed\n2.5,3.8,40", "under 20 m"),
        ("from,to,speed\n140,120,40", "in m or in km"),
        ("from_m,speed\n100,40", "'to_m'"),
        ("км начала;пк начала;км конца;пк конца;Скорость\n138;5;137;3;40", r"\(1-10\) or \(0-9\)"),
        ("Место;Скорость\nст. B;40", "not an exact stretch"),
        ("Место;Скорость\n137 км - 138 км;40", "not an exact stretch"),
    ],
)
def test_bad_restrictions(content, words):
    with pytest.raises(InputError, match=words):
        read_restrictions(text(content), LINE)
