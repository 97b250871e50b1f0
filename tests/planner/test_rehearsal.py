"""The rehearsal of printed rows, and `coastpoint check`."""

import csv
import json
from dataclasses import replace

import pytest
import rehearser
from ptr_runs import ptr_run, warned_descent
from random_runs import write_line

from coastpoint.planner import ImpossibleRunError, Settings, plan
from coastpoint.planner.checking import issuing
from coastpoint.planner.checking.mending import Mender
from coastpoint.planner.checking.trials import PLANNED, Fault, Trials
from coastpoint.planner.planning.run import read_run
from coastpoint.planner.rows.drafting import draft_rows
from coastpoint.planner.rows.surroundings import Surroundings


# From 1054 on, the first rows fail: at a stop at the foot of a descent, on a coast up to a limit, or, in the last
# three, unless the driver brakes deeper than printed.
@pytest.mark.parametrize("seed", [1, 6, 8, 11, 16, 23, 1054, 1092, 1095, 1116, 1083, 2057, 2062])
def test_a_card_with_its_margins_survives_a_second_rehearsal(seed):
    line, train, supplement = ptr_run(seed)
    card = plan(line, train, supplement_percent=supplement)
    summary = card.summary
    assert summary.margins_kept and summary.rehearsal_holds
    assert summary.mass_band_t[0] < summary.consist_mass_t < summary.mass_band_t[1]
    assert rehearser.faults(card, line, train) == {}
    assert rehearser.seconds(card, line, train) == pytest.approx(summary.printed_time_s, rel=0.1)


def test_the_driver_releases_the_brake_where_the_row_for_a_stop_says_so():
    line, train, supplement = ptr_run(2016)
    card = plan(line, train, supplement_percent=supplement)
    *rows, braking, coast, stop = draft_rows(card, train)
    assert coast.releases and stop.ends == "stop"
    rows += [braking, replace(stop, from_m=coast.from_m, releases=True)]
    samples = Trials(read_run(line, train)).drive(rows)[0].samples
    assert samples.x[samples.v > 0][-1] > line.length_m - 5
    assert rehearser.seconds(replace(card, instructions=rows), line, train) < 1.03 * card.summary.time_s


def test_the_mending_goes_on_when_an_amended_row_has_fewer_orders():
    line, train, _ = ptr_run(11)
    card, trials = plan(line, train), Trials(read_run(line, train))
    rows = list(card.instructions)
    last = max(index for index, row in enumerate(rows) if row.regime == "traction")
    longer = [*rows[:last], replace(rows[last], hold_kmh=150.0), *rows[last + 1 :]]
    mender = Mender(trials, Surroundings(card, train), longer, [], 0.0)
    for some, from_row in ((longer, 0), (rows, last)):
        [(done, _)] = mender._drives(some, [PLANNED], from_row, line.length_m + 1, keep=True)
    assert last > 0 and done.samples.time[-1] == pytest.approx(card.summary.printed_time_s)


def test_both_rehearsals_fail_rows_that_brake_too_late():
    line, train, _ = ptr_run(11)
    card = plan(line, train, fastest=True, settings=Settings(margins="none"))
    assert card.summary.rehearsal_holds is False and card.summary.mass_band_t is None
    assert rehearser.faults(card, line, train)


def test_a_low_warning_on_a_descent_gets_a_card():
    line, train = warned_descent(0)
    assert min(kmh for _, kmh in plan(line, train).route.limits_kmh) <= 25.01


@pytest.fixture
def failing(monkeypatch):
    """Makes the first so many rehearsals fail."""

    def fail(times):
        real, left = issuing.rehearse, [times]

        def rehearse(card, run):
            left[0] -= 1
            result = real(card, run)
            failed = replace(result.card, summary=replace(result.card.summary, rehearsal_holds=False))
            return result if left[0] < 0 else issuing.Rehearsal(failed, (Fault("limit", 2000.0, 3.0, 1, 60.0),))

        monkeypatch.setattr(issuing, "rehearse", rehearse)

    return fail


def test_a_card_that_fails_is_made_again_on_the_same_time(failing):
    line, train, _ = ptr_run(11)
    usual = plan(line, train, supplement_percent=15)
    failing(1)
    card = plan(line, train, supplement_percent=15)
    assert card.summary.time_s == pytest.approx(usual.summary.time_s, abs=1) and card.summary.rehearsal_holds
    assert "wider margins than usual: 4 km/h" in card.notes[-1]


def test_a_card_that_always_fails_warns_or_is_refused(failing):
    line, train, _ = ptr_run(11)
    failing(99)
    card = plan(line, train)
    assert not card.summary.margins_kept and "60 km/h is passed by 3.0" in card.notes[-1]
    with pytest.raises(ImpossibleRunError, match="No card passes the rehearsal"):
        plan(line, train, settings=Settings(margins="strict"))


@pytest.fixture
def files(tmp_path):
    (tmp_path / "t.toml").write_text(
        'locomotive = "2ES6"\nconsist_mass_t = 4000\nwagons = [{ type = "gondola", mass_t = 80 }]'
    )
    rows = [
        (0, 0, 80, "", "A", 0),
        (3000, 3, 80),
        (6000, -3, 80),
        (9000, 0, 40),
        (9500, 0, 80),
        (14000, 0, 80, "", "B", 0),
    ]
    return write_line(tmp_path / "line.csv", rows), tmp_path / "t.toml"


def edited(path, change):
    with path.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    change(rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return rows


def test_our_own_card_checks_clean_in_every_form(files, command, tmp_path):
    _, out, _ = command("plan", *files, "--json", "-o", "c.json", "-o", "c.csv", "-o", "c.xlsx")
    summary = json.loads(out)["summary"]
    for name in ("c.json", "c.csv", "c.xlsx"):
        code, out, _ = command("check", *files, name, "--json")
        found = json.loads(out)
        assert (code, found["faults"]) == (0, [])
        assert (found["time_s"], found["energy_kwh"]) == pytest.approx(
            (summary["time_s"], summary["energy_kwh"]), rel=0.03
        )
        assert found["ours"]["time_s"] == pytest.approx(found["time_s"], abs=1)
    code, out, _ = command("check", *files, "c.json", "--out", "both.pdf", "--lang", "uk")
    assert code == 0 and "Порушень немає" in out and (tmp_path / "both.pdf").read_bytes().startswith(b"%PDF")


def test_an_edit_that_breaks_a_limit_is_named_with_its_place(files, command, tmp_path):
    command("plan", *files, "--fastest", "-o", "c.csv")

    def never_brake(rows):
        for row in (row for row in rows if float(row["from_m"]) < 9000 and "brake" in row["regime"]):
            row["regime"] = "coast"

    edited(tmp_path / "c.csv", never_brake)
    code, out, _ = command("check", *files, "c.csv", "--json")
    assert code == 3 and any("km 9" in f and "limit of 40 km/h is passed" in f for f in json.loads(out)["faults"])


def test_a_pinned_row_is_kept_and_the_rest_planned_around_it(files, command, tmp_path):
    command("plan", *files, "--supplement", "15", "-o", "c.csv")

    def pin(rows):
        last = rows[-1]
        blank = dict.fromkeys(last, "") | {"to_kmh": "50"}
        plain = [(0, 2000, "traction", ""), (2000, 2600, "coast", "x"), (2600, 14000, "coast", "")]
        rows[:] = [
            blank | {"from_m": a, "to_m": b, "regime": r, "pin": p, "to_s": last["to_s"]} for a, b, r, p in plain
        ]

    time_s = float(edited(tmp_path / "c.csv", pin)[-1]["to_s"])
    command("check", *files, "c.csv", "--ours", "new.json")
    card = json.loads((tmp_path / "new.json").read_text())
    assert {s["regime"] for s in card["segments"] if s["to_m"] > 2001 and s["from_m"] < 2599} == {"coast"}
    assert card["summary"]["time_s"] == pytest.approx(time_s, abs=1)


DEPOT = "train_mass_t,km_start,km_end,mode,motor_grouping,current_min_A,current_max_A\n"


def test_a_depots_card_is_driven_attentively_and_more_current_is_faster_and_dearer(files, command, tmp_path):
    found = []
    for amperes in ("350,400", "550,600"):
        rows = f"4000,0,6,traction,П,{amperes}\n4000,10.3,11.5,traction,СП,{amperes}\n5000,0,9,traction,П,500,550\n"
        (tmp_path / "depot.csv").write_text(DEPOT + rows, "utf-8")
        code, out, _ = command("check", *files, "depot.csv", "--json")
        found.append(json.loads(out))
        assert (code, found[-1]["faults"]) == (0, [])
        assert found[-1]["ours"]["energy_kwh"] < found[-1]["energy_kwh"]
    assert found[0]["time_s"] > found[1]["time_s"] and found[0]["energy_kwh"] < found[1]["energy_kwh"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("4000,0,6,sailing,П,350,400\n", "row 2, column 'mode': 'sailing' is not known"),
        ("4000,0,6,traction,Ж,350,400\n", "'Ж' is not known"),
        ("4000,6,2,traction,П,350,400\n", "runs against the train"),
        ("4000,0,6,traction,П,350,400\n4000,5,7,traction,П,350,400\n", "row 3"),
        ("2000,0,6,traction,П,350,400\n3000,0,6,traction,П,350,400\n", "Pick one with --mass"),
        ("4000,50,60,traction,П,350,400\n", "none of its rows lies on this run"),
    ],
)
def test_a_wrong_card_is_refused_at_its_place(files, command, tmp_path, rows, words):
    (tmp_path / "depot.csv").write_text(DEPOT + rows, "utf-8")
    code, _, error = command("check", *files, "depot.csv")
    assert code == 2 and words in error


def test_a_heavy_train_s_rows_keep_its_motors_cool_on_the_real_line(shared, tmp_path):
    """Left to a set current, a slightly different train drifts slow, and climbs hot."""
    train = tmp_path / "2es6.toml"
    train.write_text(
        f"locomotive = {{ tables = '{shared / 'data' / 'locomotives' / 'electric'}', class = '2ES6' }}\n"
        "consist_mass_t = 6300\nwagons = [{ type = 'gondola', axle_load_t = 22 }]\n"
    )
    card = plan(shared / "data" / "lines" / "voynovka-koksharovsky", train)
    assert card.summary.rehearsal_holds and card.summary.margins_kept
    assert not any(row.releases and row.ends == "either" and row.to_kmh <= row.from_kmh for row in card.instructions)
