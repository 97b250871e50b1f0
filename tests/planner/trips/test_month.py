"""A month's report: fair to drivers, true to the meters, and made from the records that depots have."""

import json
import re
from dataclasses import asdict

import pytest
from openpyxl import load_workbook
from pytest import approx
from simulated_month import write_month

from coastpoint.common.files import Source
from coastpoint.planner import compare
from coastpoint.planner.trips import kept


@pytest.fixture
def compared(faults, example_line, example_train):
    return lambda *logs, **how: compare(
        example_line, example_train, [faults / "logs" / f"{log}.csv" for log in logs], **how
    )


@pytest.fixture(scope="module")
def month(faults, example_line, example_train):
    return compare(example_line, example_train, trips=faults / "logs" / "month.csv", period="2026-11")


def test_wind_wagons_and_a_signal_do_not_rank_a_driver(month):
    scores = {group.name: group for group in month.by_role["driver"]}
    obeyed = [scores[name].driving_percent for name in ("D1", "D2", "D3")]
    assert max(obeyed) - min(obeyed) < 1 and scores["D5"].driving_percent > max(obeyed) + 8
    assert {"D2", "D3"} <= set(scores["D1"].alike) and scores["D5"].rank_range == (5, 5)
    assert scores["D4"].doubtful_slowings == 1 and scores["D4"].driving_percent < 4
    assert month.trips[1].causes.train > 50 and month.trips[2].causes.train < -50


def test_the_parts_and_the_totals_add_up(month):
    (total,) = month.totals
    assert total.used == approx(sum(trip.used for trip in month.trips)) and total.measured == total.used
    assert sum(asdict(total.causes).values()) + total.unsplit == approx(total.used)
    first = next(group for group in month.by_role["driver"] if group.name == "D1")
    assert (first.trips, first.ranked_trips) == (2, 1)
    for groups in month.by_role.values():
        assert sum(group.used for group in groups) == approx(total.used)


def test_a_slowing_can_be_excused_in_the_trip_list(faults, example_line, example_train):
    log = Source.of(faults / "logs" / "good_yellow.csv")
    listed = Source("list.csv", b"log,excused\ngood_yellow.csv,16", companions=(Source("good_yellow.csv", log.data),))
    (trip,) = compare(example_line, example_train, trips=listed).trips
    assert [each.kind for each in trip.disturbances] == ["excused"] and trip.causes.traffic > 200


@pytest.mark.parametrize("language", ["ru", "uk"])
def test_the_report_is_in_the_language_asked_for(month, tmp_path, language):
    month.save(tmp_path / "r.html", language), month.save(tmp_path / "r.xlsx", language)
    page = (tmp_path / "r.html").read_text("utf-8")
    titles = re.findall(r"<(?:th|h1|h3)[^>]*>([^<]+)<", page)
    assert len(titles) > 50 and [title for title in titles if re.search("[A-Za-z]{3}", title)] == []
    assert page.count('<section id="driver-') == 5
    summary = load_workbook(tmp_path / "r.xlsx").worksheets[0]
    assert any(
        cell.value == approx(month.totals[0].used, abs=0.001)
        for cell in summary["B"]
        if cell.data_type == "n" and cell.value
    )


@pytest.mark.parametrize("log", ["clean", "frozen", "log_spring"])
def test_a_frozen_receiver_and_a_clock_set_forward_are_bridged(faults, log):
    (trip,) = compare(faults / "logs" / "ten.csv", faults / "plain-1000t.toml", faults / "logs" / f"{log}.csv").trips
    assert (trip.used, trip.time_s, trip.stops) == (approx(119.3, abs=0.3), 565, [])
    assert bool(trip.faults) == (log != "clean")


def test_power_readings_by_interval_dates_and_dumps(compared):
    power, interval, serial, out, back = compared("power", "interval300", "serial", "out_and_back").trips
    assert [power.used, interval.used, out.used] == approx([1014] * 3, abs=1)
    assert serial.time_s == approx(1172, abs=1) and serial.date
    assert (out.section, back.section) == ("A–C", "C–A")


def test_sparse_samples_invent_no_braking_and_are_counted_but_not_ranked(compared):
    result = compared("every30")
    assert (result.trips[0].findings, result.trips[0].unranked) == ([], "sparse")
    assert result.totals[0].used == approx(1014, abs=1)


def test_unknown_column_names_can_be_mapped(faults, example_line, example_train):
    text = (faults / "logs" / "good.csv").read_bytes()
    renamed = Source("odd.csv", text.replace(b"speed_kmh", b"Vact", 1))
    (trip,) = compare(example_line, example_train, renamed, columns={"speed_kmh": "Vact"}).trips
    assert trip.driving_percent == approx(0.4, abs=0.5)


def test_trip_sheets_are_set_against_a_corrected_norm(example_line, example_train):
    rows = "name,mass_t,meter_start,meter_end,stops,temperature\nplain,3150,100,1100,0,15\n"
    rows += "hard,2000,0,900,2,-25\nlight,light,0,90,0,15"
    norms = Source("norms.csv", b"locomotive,axle_load_t,norm\nVL10,10,160\nVL10,25,160")
    result = compare(example_line, example_train, trips=Source("sheets.csv", rows.encode()), norms=norms)
    plain, hard, light = result.trips
    assert plain.norm_per_10k_tkm == approx(160, abs=0.1) and plain.per_10k_tkm == approx(
        1000 / 3150 / 19.5 * 1e4, rel=0.01
    )
    assert min(hard.norm_parts.mass, hard.norm_parts.stops, hard.norm_parts.temperature) > 0
    assert (light.per_10k_tkm, result.totals[0].light_engines, result.totals[0].used) == (None, 90, 1990)


def test_a_kept_trip_is_not_worked_out_again(compared, tmp_path, monkeypatch):
    first = compared("good", keep=tmp_path).to_dict()
    monkeypatch.setattr(kept, "worked_out", lambda *_, **__: pytest.fail("it was worked out again"))
    assert compared("good", keep=tmp_path).to_dict() == first


def test_a_batch_of_trips_keeps_its_columns_and_ends_in_the_report(command, tmp_path, example_line, example_train):
    trips, total = write_month(tmp_path, 4, 1)
    asked = "batch", trips, "--out", "out", "--line", example_line, "--train", example_train, "--workers", 1, "--json"
    assert json.loads(command(*asked)[1])["done"] == 4
    assert json.loads((tmp_path / "out" / "trip0.json").read_text())["trips"][0]["labels"]["shift"] == "day"
    trips.write_text(trips.read_text() + "lost.csv,2026-11-30,D01,VL10-1,3150,,no,day,\n")
    code, out, _ = command(*asked)
    assert (code, json.loads(out)["kept"], json.loads(out)["failed"]) == (2, 4, 1)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert f"{total:.1f}" in page and "Not compared: lost" in page
