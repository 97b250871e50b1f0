import pickle

import pytest
from tabular import assert_same_track, files, text, workbook

from coastpoint.common.errors import InputError
from coastpoint.common.units import KMH
from coastpoint.routes.line import Mark, Station
from coastpoint.routes.readers import read_line

HEAD = "position_m,gradient_permille,speed_limit_kmh"
CLEAN = f"{HEAD}\n0,0,80\n800,5,80\n2400,-3.5,60\n4000,,\n"
PROFILE = "km_start,km_end,grade_permille\n125,124.2,0\n124.2,122.6,5\n122.6,121,-3.5\n"
LIMITS = "km_start,km_end,speed_kmh\n125,122.6,80\n122.6,121,60\n"


def line(content):
    return read_line(text(content))


def warnings(read):
    return " ".join(read.notes)


def limits_kmh(steps):
    return dict(zip(steps.starts.tolist(), (steps.values / KMH).round(6).tolist(), strict=True))


def test_the_example(example_line):
    read = pickle.loads(pickle.dumps(read_line(example_line)))
    assert (read.length_m, read.notes, read.stops) == (19500, (), ())
    assert read.gradient.at([3199, 3200]).tolist() == pytest.approx([0, 0.0122])
    assert read.stations == (Station("A", 0), Station("B", 9900), Station("C", 19500))


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("length_m,grade,speed\n800,0,80\n1600,5,80\n1600,-3.5,60\n", "km 0"),
        ("length_m,grade,speed\n800,0,80\n1600,5,80\n1600,-3.5,60\n4000,,\n", "km 0"),
        ("length_km,grade_percent,speed_m_s\n.8,0,22.2222222222\n1.6,.5,22.2222222222\n1.6,-.35,16.6666666667", "km 0"),
        ("from_m,to_m,grade,speed\n0,800,0,80\n2400,4000,-3.5,60\n800,2400,5,80\n", "km 0"),
        ("position_m,length_m,grade,speed\n0,800,0,80\n800,1600,5,80\n2400,1600,-3.5,60\n", "km 0"),
        ("position_m,length_m,grade,speed\n800,800,0,80\n2400,1600,5,80\n4000,1600,-3.5,60\n", "km 0"),
        ("Длина;Уклон;Скорость\n0,8;0;80\n1,6;5;80\n1,6;-3,5;60\n", "km 0"),
        (f"{HEAD},from,to,category\n0,0,80,A,B,main\n800,5,80,A,B,\n2400,-3.5,60,B,C,\n4000,,,,,\n", "km 0"),
        ("position_m,elevation_m,speed\n0,100,80\n800,100,80\n2400,108,60\n4000,102.4,60\n", "km 0"),
        ("length_m,elevation_m,speed\n,100,\n800,100,80\n1600,108,80\n1600,102.4,60\n", "km 0"),
        ("Длина;Отметка начала;Отметка конца;Скорость\n800;9;9;80\n1600;9;17;80\n1600;17;11,4;60\n", "km 0"),
        (f"{HEAD}\n10000,0,80\n10800,5,80\n12400,-3.5,60\n14000,0,0\n", "km 10"),
        ("km,grade,speed\n125,0,80\n124.2,5,80\n122.6,-3.5,60\n121,,\n", "km 125"),
        ("Початок;Кінець;Ухил;Обмеження\n125;124,2;0;80\n124,2;122,6;5;80\n122,6;121;-3,5;60\n", "km 125"),
        ("km,grade_permille,speed_kmh\nkm,-,km/h\n0,0,80\n0.8,5,80\n2.4,-3.5,60\n4,,\n", "km 0"),
        ("km,grade,speed\n124+200,0,80\n125+000,5,80\n126+600,-3.5,60\n128+200,,\n", "km 124.2"),
        ("ПК;Уклон;Скорость\n1242+35;0;80\n1250+35;5;80\n1266+35;-3,5;60\n1282+35;;\n", "km 124.235"),
        ("км;пк;Уклон;Скорость\n124;2;0;80\n125;0;5;80\n126;6;-3,5;60\n128;2;;\n", "km 124 pk 2"),
        ("км;пк;Уклон;Скорость\n125;2;0;80\n125;10;5;80\n127;6;-3,5;60\n129;2;;\n", "km 125 pk 2"),
        ("km,grade,speed\n125 км 3 пк,0,80\n126 км 1 пк,5,80\n127 км 7 пк,-3.5,60\n129 км 3 пк,,\n", "km 125 pk 3"),
        (
            "Начало;;;Конец;;;Уклон;Скорость\nкм;пк;м;км;пк;м;‰;км/ч\n"
            "7;0;35;7;8;35;0;80\n7;8;35;9;4;35;5;80\n9;4;35;11;0;35;-3,5;60\n",
            "km 7 pk 0+35",
        ),
    ],
)
def test_every_layout_gives_the_same_track(content, first):
    read = line(content)
    assert_same_track(read, line(CLEAN))
    assert read.chainage.label(0) == first


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"{HEAD}\n0,0,80\n", "at least two rows"),
        (f"{HEAD}\n0,0,80\n900,0,80\n800,0,80\n2000,0,80\n", "row 4, column 'position_m'.*before the row above"),
        (f"{HEAD}\n2000,0,80\n900,0,80\n0,0,80\n", "fall to 0"),
        (f"{HEAD}\n0,0,80\n500,,80\n900,0,80\n", "row 3.*must give the gradient"),
        (f"{HEAD}\n0,0,\n500,0,80\n900,0,80\n", "row 2.*must give the limit"),
        (f"{HEAD}\n0,0,0\n900,0,80\n", "row 2, column 'speed_limit_kmh'"),
        (f"{HEAD}\n0,0,-80\n900,0,80\n", "not a possible speed"),
        (f"{HEAD}\n0,1220,80\n900,0,80\n", "steeper"),
        (f"{HEAD}\n0,0,80\n1e12,0,80\n", "10,000 km"),
        (f"{HEAD}\n0,0,80\n500,1,80\n900,0,80\n1400,1,240\n", "adds up the others"),
        (f"{HEAD},radius\n0,0,80,0.6\n900,0,80,\n", "tighter"),
        (f"{HEAD},dwell_s\n0,0,80,\n500,0,80,-5\n900,0,80,\n", "row 3, column 'dwell_s'"),
        (f"{HEAD},Стоянка\n0,0,80,\n500,0,80,2\n900,0,80,\n", "no unit is named"),
        (f"{HEAD},mark\n0,0,80,nuetral\n900,0,80,\n", "Did you mean 'neutral'"),
        ("position_m,gradient_permille\n0,0\n900,0\n", "no column 'speed_limit_kmh'.*folder"),
        ("position_m,gradeint_permille,speed\n0,0,80\n900,0,80\n", "Is 'gradeint_permille' meant"),
        ("grade,speed\n0,80\n", "no column 'position_m'"),
        ("s,i,v\n0,0,80\n800,5,80\n2400,1,60\n4000,0,60\n", "look like positions"),
        ("length_m,elevation_m,speed\n800,100,80\n900,104,80\n", "start or at its end"),
        ("км;пк;Уклон;Скорость\n125;3;0;80\n127;6;0;80\n", r"km 124.2 .* km 125.3 .*\(1-10\) or \(0-9\)"),
        ("км;пк;Уклон;Скорость\n125;0;0;80\n127;10;0;80\n", "both from 0 and from 1"),
        ("km,grade,speed\n1242+35,0,80\n1250+35,0,80\n", "kilometres or pickets"),
        ("km_start,km_end,grade,speed\n1,2,0,80\n3,2,0,80\n3,4,0,80\n", "row 3.*Swap"),
        ("km_start,km_end,grade,speed\n1,2,0,80\n40,41,0,80\n", "row 3.*38000 m after.*jumps"),
    ],
)
def test_refusals(content, words):
    with pytest.raises(InputError, match=words):
        line(content)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"{HEAD}\n0,0.5,80\n800,1.22,80\n2400,-0.61,80\n4000,0,80\n", "percent"),
        (f"{HEAD}\n0,0.005,80\n4000,0,80\n", "ratios"),
        (f"{HEAD}\n0,122,80\n4000,0,80\n", r"+122 ‰ from km 0 is unlikely"),
        (f"{HEAD}\n0,5,80\n19.5,0,80\n", "If the positions are in km"),
        (f"{HEAD}\n0,5,22.2\n9000,0,80\n", "m/s"),
        (HEAD + "".join(f"\n{n}000,{n + 3},80" for n in range(10)), "never falls"),
        (f"{HEAD},radius\n0,5,120,100\n4000,0,80,\n", "more than track allows"),
        (f"{HEAD},elevation\n0,5,80,100\n4000,0,80,80\n", "+20.0 m, but the elevations -20.0 m"),
        (f"{HEAD},curve_raduis_m\n0,5,80,600\n4000,0,80,\n", "'curve_raduis_m' is ignored"),
        (f"{HEAD}\n0,5,80\n900,3,\n4000,0,80\n", "row 3, column 'speed_limit_kmh': empty"),
        (f"{HEAD},Кривая\n0,5,80,600\n4000,0,80,\n", "'Кривая' is left out"),
        ("distance_m,grade,speed\n800,0,80\n1600,5,80\n2000,3,80\n", "begins here, and not at 0"),
        ("from_m,to_m,length_m,grade,speed\n0,800,900,5,80\n", "row 2, column 'length_m': differs"),
        ("from_m,to_m,grade,speed\n0,800,5,80\n900,2000,3,80\n", "row 3: a gap of 100 m"),
        ("from_m,to_m,grade,speed\n0,800,5,80\n750,2000,3,80\n", "row 3: an overlap of 50 m"),
        ("km_start,km_end,length_m,grade,speed\n1,2,1000,5,80\n2,3,1100,3,80\n", "do not match the distances"),
    ],
)
def test_warnings(content, words):
    assert words in warnings(line(content))


def test_stops_marks_and_limits_for_some_trains_in_one_table():
    read = line(
        f"{HEAD},curve_radius_m,station,dwell_s,mark,tunnel_factor,speed_limit_empty_kmh\n"
        "0,0,80,-500,A,,,,\n1000,0,80,0,,,neutral,,60\n1100,2,80,,B,0,neutral,,60\n1200,2,80,∞,,,brake_test,,\n"
        "1500,,,,Halt,,,,\n2000,2,80,,,90,tunnel+no_change,2,\n3000,,,,C,30,,,\n"
    )
    assert [(s.name, s.dwell_s) for s in read.stops] == [("B", 0), ("km 2", 90)]
    assert read.curvature.values.tolist() == [1 / 500, 0]
    assert read.gradient.at(1700) == 0.002
    assert read.marks == (
        Mark("neutral", 1000, 1200),
        Mark("brake_test", 1200, 1200),
        Mark("no_change", 2000, 3000),
        Mark("tunnel", 2000, 3000, 2),
    )
    assert limits_kmh(read.limit_for({"freight"})) == {0: 80}
    assert limits_kmh(read.limit_for({"freight", "empty"})) == {0: 80, 1000: 60, 1200: 80}


def test_a_train_of_no_known_kind_keeps_the_lower_of_the_freight_and_passenger_limits():
    read = line("position_m;grade;Скорость, км/ч;\n;;грузовые;пассажирские\n0;0;80;120\n900;;;\n")
    assert [limits_kmh(read.limit_for(kind)) for kind in ({"passenger"}, {"freight"}, ())] == [
        {0: 120},
        {0: 80},
        {0: 80},
    ]


def test_a_depots_table_is_told_only_what_was_left_out():
    read = line(
        "№ элемента;Длина S, м;Крутизна уклона i, ‰;Ограничение, км/ч\n1;900;0;80\n2;700;+5,5;80\nИтого;1600;;\n"
    )
    assert read.notes == (
        "table.csv, row 4: 'Итого 1600' is not data, and is left out.",
        "table.csv: column '№ элемента' is left out.",
    )


def test_a_limit_of_zero_in_a_row_without_length_is_not_carried_on():
    assert limits_kmh(line(f"{HEAD}\n0,0,80\n500,0,0\n500,0,\n900,0,0\n").limit) == {0: 80}


def test_a_curve_given_by_its_length_keeps_its_turn():
    read = line("length,grade,speed,radius,curve_length,station\n1000,0,80,500,250,A\n,,,1000,100,\n900,3,80,,,B\n")
    assert read.curvature.integral(1000) == pytest.approx(250 / 500 + 100 / 1000)
    assert [s.position_m for s in read.stations] == [0, 1900]


def test_separate_tables_as_files_sheets_or_a_folder(tmp_path):
    tables = {
        "profile": PROFILE,
        "limits": LIMITS.replace("kmh", "kmh,applies_to") + "124,123.5,40,порожние\n",
        "stations": "km,name,name_latin,dwell_min\n123,Яр,Yar,2\n",
        "marks": "km_start,km_end,kind\n124.5,124.3,Нейтральная вставка\n122,,обрывное место\n121.5,,КТСМ\n",
        "signals": "km,name\n124,Н1\n",
        "card": "km_start,km_end,mode\n125,124,traction\n",
        "restrictions": "from_m,to_m,speed_limit_kmh\n0,500,15\n",
        "log": "time_s,position_m,speed_kmh\n0,0,0\n",
    }
    for name, content in tables.items():
        (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
    book = workbook(**{name: [row.split(",") for row in content.splitlines()] for name, content in tables.items()})
    for read in map(read_line, (tmp_path, files(**tables), book)):
        assert_same_track(read, line(CLEAN))
        assert read.stations == (Station("Яр", 2000, 120, ("Yar",)),)
        assert read.station("YAR") is read.station("ст. Яp")
        assert read.marks == (Mark("neutral", 500, 700), Mark("no_change", 3000, 3000))
        assert limits_kmh(read.limit_for({"empty"})) == {0: 15, 500: 80, 1000: 40, 1500: 80, 2400: 60}
        assert [(o.kind, o.name, o.position_m) for o in read.objects] == [
            ("signal", "Н1", 1000),
            ("detector", "КТСМ", 3500),
        ]
        assert warnings(read).count("not used") == 2


def test_gaps_and_overlaps_in_limits_and_curves_fall_on_the_safe_side():
    limits = "km_start,km_end,speed_kmh\n125,124,80\n123.5,122,60\n122.5,120,70\n"
    curves = "km_start,km_end,radius_m\n124,123,1000\n123.5,122.5,500\n"
    read = read_line(files(profile=PROFILE, limits=limits, curves=curves))
    assert limits_kmh(read.limit) == {0: 80, 1000: 60, 3000: 70}
    assert read.curvature.at([1200, 1700, 2600]).tolist() == [0.001, 0.002, 0]
    for words in ("gap of 500 m in the speed limits from km 124", "row 4: limits overlap", "row 3: curves overlap"):
        assert words in warnings(read)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ({"up": PROFILE}, "'profile', 'up' each hold a profile"),
        ({"curves": "km_start,km_end,rad\n124,123,600\n"}, r"not understood \(rad\)"),
        ({"curves": "km_start,km_end,radius\n24,23,600\n"}, "no row.*km 125 to km 121"),
        ({"marks": "km,kind\n124,neutral\n"}, "needs a start and an end"),
        ({"more": "km_start,km_end,speed,applies_to\n124,123,40,emty\n"}, "Did you mean 'empty'"),
    ],
)
def test_a_table_that_may_matter_is_never_dropped(extra, words):
    with pytest.raises(InputError, match=words):
        read_line(files(profile=PROFILE, limits=LIMITS, **extra))


def test_a_merged_copy_beside_the_separate_tables_is_compared_with_them():
    assert "agree" in warnings(read_line(files(profile=PROFILE, limits=LIMITS, line=CLEAN)))
    read = read_line(files(profile=PROFILE, limits=LIMITS, line=CLEAN.replace("60", "70")))
    assert "DIFFER from it (speed limit at km 122.6)" in warnings(read)
    assert limits_kmh(read.limit)[2400] == 60


def test_a_reversed_stretch_is_the_same_as_that_stretch_written_out():
    whole = read_line(files(profile=PROFILE, limits=LIMITS, marks="km_start,km_end,kind\n124.8,124,tunnel\n"))
    back = whole.stretch(3000, 500)
    assert_same_track(back, line(f"{HEAD}\n0,3.5,60\n600,-5,80\n2200,0,80\n2500,,\n"))
    assert back.marks == (Mark("tunnel", 2000, 2500),)
    assert [back.chainage.label(x) for x in (0, 2500)] == ["km 122", "km 124.5"]
    with pytest.raises(InputError, match="two different places"):
        whole.stretch(500, 500)


def test_an_unknown_station_is_answered_with_the_nearest():
    with pytest.raises(InputError, match=r"no station 'Tumen'\. Did you mean 'Tyumen'"):
        line(f"{HEAD},station\n0,0,80,Tyumen\n900,0,80,Omsk\n").station("Tumen")


def test_the_real_line_from_its_separate_tables(shared):
    folder = shared / "data/lines/voynovka-koksharovsky"
    separate, merged = read_line(folder), read_line(folder / "line.csv")
    assert_same_track(separate, merged)
    assert [(s.name, s.position_m) for s in separate.stations] == [(s.name, s.position_m) for s in merged.stations]
    assert [separate.chainage.label(x) for x in (0, separate.length_m)] == ["km 2149.5", "km 1949.507"]
    assert (len(separate.marks), len(separate.restrictions)) == (20, 4)


def test_the_altrios_profile(shared):
    read = read_line(shared / "data/altrios/minneapolis_superior_profile.csv")
    assert round(read.length_m) == 192203
    assert [note.partition(": ")[2] for note in read.notes] == ["columns 'link_idx', 'elevation_m' are left out."]
    assert read.gradient.integral(read.length_m) == pytest.approx(201.461 - 272.357, abs=0.05)
