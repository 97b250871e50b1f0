import json
import shlex

import pytest

from coastpoint.planner import plan
from coastpoint.planner.planning.run import TEXTBOOK_LINE, TEXTBOOK_TRAIN

LIBRARY = """consist_mass_t = 3150
locomotive = "VL10"
wagons = [{ type = "gondola", mass_t = 68, share_percent = 80 }, { type = "tank-8", mass_t = 152, share_percent = 20 }]
"""
# The textbook's nine elements. The curve of 25° over 500 m has a radius of 1146 m.
PROFILE = """position_m,gradient_permille,speed_limit_kmh,curve_radius_m,station
0,0,80,,$A_<b>
500,-7.4,80,,
1300,-6.6,80,1146,
1800,-6.6,80,,
2900,-5,80,400,
3250,-5,80,,
3500,-0.2,80,,
4500,4.2,80,600,
5300,4.2,80,,
5700,4.7,80,1000,
6150,4.7,80,,
6250,6.4,80,660,
6450,6.4,80,,
6630,7.1,80,,
6950,7.1,80,,
"""
MOTOR = "motor --power-kw 620 --rpm 890 --gear-ratio 3.83"
DUTY = "--consist-t 1000 --start-kmh 80 --acceleration 0.3 --max-kmh 160"


@pytest.fixture
def calc(command, tmp_path):
    files = {"L": TEXTBOOK_LINE.read_text("utf-8"), "T.toml": TEXTBOOK_TRAIN.read_text("utf-8")}
    for name, text in (files | {"short.toml": LIBRARY, "nine.csv": PROFILE}).items():
        (tmp_path / name).write_text(text, "utf-8")
    return lambda text: command("calc", *shlex.split(text))


@pytest.fixture
def answer(calc):
    def run(text):
        code, printed, told = calc(text + " --json")
        assert code == 0, told
        return json.loads(printed)

    return run


@pytest.mark.parametrize("train", ["T.toml", "short.toml"])
def test_mass_on_a_grade_and_on_a_line(answer, train):
    found = answer(f"mass {train} --grade 12,2")
    assert found["mass_t"] == pytest.approx(3163, abs=3)
    assert (found["rounded_mass_t"], found["wagons"], found["train_length_m"]) == (3150, 41, 635)
    there, back = answer(f"mass {train} --line L"), answer(f"mass {train} --line L --from C")
    assert (there["mass_t"], there["ruling_section"]) == (found["mass_t"], "A – B")
    assert (back["ruling_grade_permille"], back["ruling_section"]) == (9.9, "C – B")
    assert all(section["rushed_mass_t"] > section["mass_t"] for section in there["sections"])


@pytest.mark.parametrize(
    ("flags", "check", "mass_t"),
    [
        ("--siding-m 500", "siding", 2400),  # 28 gondolas, 3 tanks and the locomotive make 488 m
        ("--start-grade 25", "starting", 2200),
        ("--momentum-grade 20 --momentum-m 20000 --entry-kmh 50", "momentum", 1900),
    ],
)
def test_each_check_can_lower_the_norm(answer, flags, check, mass_t):
    found = answer(f"mass short.toml --grade 12.2 {flags}")
    assert (found["limited_by"], found["permitted_mass_t"]) == (check, mass_t)


def test_a_sharp_curve_on_the_climb_costs_adhesion(answer, tmp_path):
    (tmp_path / "c.csv").write_text(
        "position_m,gradient_permille,speed_limit_kmh,radius_m\n0,8,60,350\n5000,8,60,350\n"
    )
    same_grade = answer(f"mass short.toml --grade 10 --rated-kn {451 * 792.5 / 885}")
    assert answer("mass short.toml --line c.csv")["mass_t"] == pytest.approx(same_grade["mass_t"], rel=0.005)


def test_the_three_braking_problems(answer):
    assert answer("braking --speed-kmh 90 --ratio 0.4")["distance_m"] == pytest.approx(908.3, abs=1)
    assert answer("braking --distance-m 900 --ratio 0.3")["speed_kmh"] == pytest.approx(80.4, abs=0.1)
    coaches = answer("braking --kind passenger --speed-kmh 100 --distance-m 800 --grade -10 --grade 0")
    assert (coaches["ratio"], coaches["grade_permille"]) == (pytest.approx(0.6536, abs=0.001), -10)
    assert answer("braking short.toml --speed-kmh 90 --distance-m 700")["enough"] is False
    distances = [
        answer(f"braking T.toml --speed-kmh 80 --ratio 0.33 {flags}")["distance_m"]
        for flags in ("--composite", "", "--application full-service", "--application service")
    ]
    assert distances == sorted(set(distances))


def test_straightening_finds_the_textbooks_groups(answer):
    groups = answer("straighten nine.csv")["groups"]
    assert [group["elements"] for group in groups] == ["1", "2-4", "5", "6-9"]
    assert [g["reduced_grade_permille"] for g in groups] == pytest.approx([0, -6.1875, -0.2, 5.6283], abs=0.001)
    assert [g["reduced_back_permille"] for g in groups] == pytest.approx([0, 6.8, 0.2, -4.44], abs=0.005)
    assert answer("straighten nine.csv --group 7-9")["steepest_permille"] == pytest.approx(6.2529, abs=0.001)


def test_steady_speed(answer):
    found = answer("steady L T.toml --notch P --mass 3000 --efficiency 0.87 --tariff 2")
    climb = next(row for row in found["elements"] if row["reduced_grade_permille"] == 12.2)
    assert climb["effort_kn"] == pytest.approx(3184 * 9.81 * (12.2 + 1.54) / 1000, rel=0.002)
    assert climb["effort_kn"] == pytest.approx(451 - (climb["speed_kmh"] - 46.7) * 52.7 / 1.8, rel=0.002)
    assert found["cost"] == pytest.approx(2 * 1.3453 * found["wheel_kwh"], rel=1e-4)


def test_a_diesel_idles_downhill(answer, tmp_path):
    (tmp_path / "d.toml").write_text(LIBRARY.replace("VL10", "2TE10V"))
    rates = [row["fuel_kg_h"] for row in answer("steady L d.toml --straighten")["elements"]]
    assert (min(rates), max(rates)) == pytest.approx((0.76 * 60, 17.1 * 60), rel=0.01)


def test_descent(answer):
    tram = "descent --power-kw 180 --mass-t 23.48 --grade"
    assert answer(f"{tram} 80")["speed_kmh"] == answer(f"{tram} -80")["speed_kmh"] == pytest.approx(40.3, abs=0.1)
    gentle = answer(f"{tram} 40")
    assert (gentle["speed_kmh"], gentle["uncapped_speed_kmh"]) == (59.76, None)
    train = answer("descent --train short.toml --grade 11")
    assert train["limited_by"] == "braking curve"
    assert train["lowest_speed_kmh"] < 60 < train["speed_kmh"] < 100


@pytest.mark.parametrize(
    "text",
    [
        f"{MOTOR} --field 0.7 --field 0.5",
        f"{MOTOR} --supply ac --motors 6 --voltage-v 950 --max-kmh 90",
        "motor --power-kw 45 --rpm 1750 --gear-ratio 7.4 --motors 4 --wheel-m 0.7 --voltage-v 300",
        f"size --drive dc {DUTY}",
        f"size --drive induction {DUTY} --constant-power-kmh 140",
    ],
)
def test_a_designed_locomotive_plans(answer, text):
    answer(f"{text} --out made.toml")
    card = plan("L", "made.toml")
    assert card.summary.time_s == pytest.approx(card.summary.scheduled_time_s, abs=1)
    assert 0.7 < card.balance.traction / card.balance.drawn < 0.92


def test_motor_and_size_figures(answer):
    motor = answer(f"{MOTOR} --poles 4 --paths 4 --conductors 824")
    assert (motor["rated_effort_kn"], motor["rated_flux_wb"]) == pytest.approx((315.0, 0.11781), rel=1e-3)
    fitted, exact = answer(f"size --drive dc {DUTY} --fit --reserve 0.05"), answer(f"size --drive dc {DUTY}")
    assert (fitted["rated_power_kw"], exact["locomotive_mass_t"]) == pytest.approx((6566, 194.5), rel=0.002)
    assert (fitted["reserve_met"], exact["reserve_met"]) == (False, True)


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("mass T.toml --grade 12.2 --momentum-grade 13 --momentum-m 900 --entry-kmh 80", "3163"),
        ("mass T.toml --line nine.csv", "$A_<b> – end"),
        ("braking --speed-kmh 90 --ratio 0.4", "908"),
        ("straighten nine.csv", "6-9"),
        ("steady L T.toml", "A at 3 kV"),
        (MOTOR, "524.5"),
        (f"size --drive ac {DUTY} --grade 5", "Rated power"),
        ("descent --power-kw 180 --mass-t 23.48 --grade 80", "40.3"),
    ],
)
def test_table_and_files(calc, tmp_path, text, printed):
    code, table, _ = calc(f"{text} -o a.html -o a.csv -o a.json")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert code == 0 and printed in table
    assert "image/svg+xml" in page and "<b>" not in page
    first = next(value for value in json.loads((tmp_path / "a.json").read_text()).values() if isinstance(value, list))
    header, *rows = (tmp_path / "a.csv").read_text("utf-8-sig").splitlines()
    assert (header.split(","), len(rows)) == (list(first[0]), len(first))


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("mass T.toml", 2, "either --grade"),
        ("mass T.toml --grade nan", 2, "between 0 and 250"),
        ("mass T.toml --grade 249", 3, "can haul nothing"),
        ("mass T.toml --grade 9 --momentum-grade 12", 2, "needs all of"),
        ("mass T.toml --grade 9 --momentum-grade 12 --momentum-m 500 --entry-kmh 30", 2, "above the rated speed"),
        ("mass T.toml --grade 9 -o T.toml", 2, "must end in"),
        ("braking T.toml --speed-kmh 80", 2, "ideal brake"),
        ("braking --speed-kmh 80 --ratio 33", 2, "check its unit"),
        ("braking --speed-kmh 80 --ratio 0.1 --grade -30", 3, "grade outweighs the brake"),
        ("braking --speed-kmh 80 --distance-m 100", 3, "no braking ratio"),
        ("straighten nine.csv --group 2-5", 3, "Element 5 is 1000 m long, and 424 m is permitted"),
        ("straighten nine.csv --group 1-2", 3, "holds a station"),
        ("straighten nine.csv --group 2-4 --group 4-5", 2, "element 4 is in two groups"),
        ("straighten nine.csv --group 8-12", 2, "the line has 9"),
        ("steady L T.toml --mass 6000", 3, "4600 m of 12.2 ‰"),
        ("steady L T.toml --notch start", 2, "no running notch"),
        (f"{MOTOR} --gear-ratio 0.5 -o a.toml -o a.csv", 2, "no workable locomotive"),
        (f"{MOTOR} --resistance-ohm 1", 2, "loses more than"),
        (f"size --drive dc {DUTY} --acceleration 2", 3, "Ask for less"),
        (f"size --drive dc {DUTY} --start-kmh 10 --acceleration 0.05 --fit", 2, "so light a duty"),
        ("descent --power-kw 0 --mass-t 20 --grade 50", 2, "--power-kw is 0"),
        ("descent --power-kw 180 --mass-t 20 --grade 200", 3, "adhesion allows"),
        ("descent --power-kw 180 --mass-t 30 --grade 120 --rated-kmh 50", 3, "the current limit allows"),
        ("descent --train T.toml --grade 10", 2, "no electric brake"),
        ("descent --train short.toml --grade 30", 3, "at most"),
    ],
)
def test_refusals(calc, text, code, message):
    found, printed, told = calc(text)
    assert (found, printed) == (code, "")
    assert message in told
