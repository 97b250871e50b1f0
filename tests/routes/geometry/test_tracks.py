import json
from functools import reduce

import numpy as np
import pytest
from made_tracks import GEOD, feature, laid, winding
from pyproj import Transformer

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.routes.geometry import earth
from coastpoint.routes.geometry.columns import degrees
from coastpoint.routes.geometry.formats import read_ride
from coastpoint.routes.geometry.placing import with_track
from coastpoint.routes.readers import read_line

TABLE = "km,gradient_permille,speed_limit_kmh,station\n120,0,80,Alder\n124,5,80,Birch\n130,0,80,Cedar\n"
LINE = read_line(Source("line.csv", TABLE.encode()))
RAILS = winding(10_000)
PROBES = np.arange(0, 10_001, 250.0)


def placed(data, line=LINE, **more):
    return with_track(line, Source("track", data if isinstance(data, bytes) else data.encode()), **more)


def worst_m(line, rails=RAILS, offset_m=0.0, probes=PROBES):
    north, east = line.track.coordinates(probes)
    true_north, true_east = rails.at(probes + offset_m)
    return GEOD.inv(east, north, true_east, true_north)[2].max()


def sentence(body):
    return f"${body}*{reduce(lambda a, b: a ^ b, body.encode()):02X}\r\n"


def rmc(second, latitude, longitude, knots=38.9):
    north, east = (f"{int(abs(v)):0{n}}{abs(v) % 1 * 60:08.5f}" for v, n in ((latitude, 2), (longitude, 3)))
    clock = f"{second // 3600 % 24:02}{second // 60 % 60:02}{second % 60:02}.00"
    return sentence(f"GNRMC,{clock},A,{north},N,{east},E,{knots},80.0,{1 + second // 86400:02}0324,,,A")


def test_points_agree_with_proj():
    north, east = np.array([-89.0, -33.3, 0.0, 50.9, 71.0]), np.array([179.9, -70.6, 0.0, 4.5, -179.9])
    points = earth.to_points(north, east)
    assert (
        pytest.approx(np.array(Transformer.from_crs(4979, 4978).transform(north, east, 0 * east)), abs=1e-3) == points.T
    )
    assert np.array(earth.to_degrees(points)) == pytest.approx(np.array([north, east]), abs=1e-9)


@pytest.mark.parametrize("start", [(50.0, 30.0), (65.0, 179.95), (-33.0, -70.0)])
def test_without_anchors_the_ends_are_the_lines(start):
    rails = winding(10_000, start=start)
    assert worst_m(placed(rails.geojson()), rails) < 0.5


def test_gpx():
    points = "".join(f'<trkpt lat="{north}" lon="{east}"/>' for east, north in RAILS.pairs)
    assert (
        worst_m(placed(f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'))
        < 0.5
    )


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 3, 1, 2)])
def test_pieces_are_joined_whichever_way_they_are_drawn(order):
    pairs = RAILS.pairs
    pieces = [pairs[:201], pairs[200:501][::-1], pairs[500:801], pairs[800:][::-1]]
    assert worst_m(placed(RAILS.geojson(pieces=[pieces[i] for i in order]))) < 0.5


def test_a_grid_named_in_geojson_is_converted():
    pairs = np.transpose(Transformer.from_crs(4326, 32636, always_xy=True).transform(*np.transpose(RAILS.pairs)))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32636"}}
    assert worst_m(placed(json.dumps(feature("LineString", pairs.tolist()) | {"crs": crs}))) < 0.5


def test_a_noisy_recording_with_stops_and_strays_gives_the_track():
    rng = np.random.default_rng(1)
    along = np.r_[np.zeros(60), np.arange(0, 4000, 20), np.full(200, 4000), np.arange(4000, 10_000, 20), [10_000] * 30]
    noise = rng.normal(0, 4, (2, len(along)))
    noise[1, [100, 500, 501]] += 300
    text = "".join(rmc(86_000 + t, *at) for t, at in enumerate(zip(*RAILS.at(along, *noise), strict=True)))
    line = placed(text + "$GNRMC,120000.00,A,5000.0,N,03000.0,E,1,1,010324,,,A*00\r\n")
    assert worst_m(line) < 20
    assert "1 damaged sentences" in line.notes[-1]
    times, _, _, speeds = read_ride(Source("ride.nmea", text.encode()))
    assert set(np.diff(times)) == {1}  # across midnight
    assert speeds[0] == pytest.approx(20, abs=0.02)


def test_anchors_turn_and_cut_a_longer_track():
    rails = winding(14_000)
    line = placed(rails.geojson({"alder": 1500, "km 127": 8500, "Depot": 20}, [rails.pairs[::-1]]))
    assert worst_m(line, rails, 1500) < 0.5
    assert [(a.name, round(a.misfit_m)) for a in line.track.anchors] == [("Alder", 0), ("km 127", 0)]
    assert "'Depot'" in line.notes[-1]


def test_points_to_go_by_cut_a_longer_track():
    rails = winding(14_000)
    assert (
        worst_m(placed(rails.geojson(pieces=[rails.pairs[::-1]]), via=[rails.at(2000), rails.at(12_000)]), rails, 2000)
        < 0.5
    )


def test_a_circle_line_has_its_one_station_at_both_ends():
    rails = laid([(10_000, 10_000 / 2 / np.pi)])
    assert worst_m(placed(rails.geojson({"Alder": 0, "Birch": 4000, "Cedar": 10_000})), rails) < 0.5


def test_a_misplaced_anchor_is_reported_and_widens_the_slack():
    line = placed(RAILS.geojson({"Alder": 0, "Birch": 4120, "Cedar": 10_000}))
    assert "from Birch to Cedar the track runs 5,880 m and the line 6,000 m" in line.notes[-1]
    assert line.track.slack_m.max() == pytest.approx(120, abs=1)


def test_a_table_of_posts():
    rows = "".join(f"{120 + x / 1000:g};{';'.join(map(str, RAILS.at(x)))}\n" for x in PROBES).replace(".", ",")
    assert worst_m(placed("км;Широта;Долгота\n" + rows), probes=PROBES[1:] - 125) < 5


def test_coordinates_in_the_lines_own_table_and_a_track_tied_by_them():
    rows = zip(
        TABLE.splitlines(),
        ["latitude,longitude", *(",".join(map(str, RAILS.at(x))) for x in (0, 4000, 10_000))],
        strict=True,
    )
    line = read_line(Source("line.csv", "".join(f"{a},{b}\n" for a, b in rows).encode()))
    assert worst_m(line, probes=np.array([0.0, 4000.0, 10_000.0])) < 0.5
    assert any("give more points" in note for note in line.notes)
    line = placed(RAILS.geojson(pieces=[RAILS.pairs[::-1]]), line)
    assert worst_m(line) < 0.5
    assert not any("give more points" in note for note in line.notes)


def test_posts_beside_the_profile():
    posts = "km,latitude,longitude\n" + "".join(
        f"{120 + x / 1000:g},{RAILS.at(x)[0]},{RAILS.at(x)[1]}\n" for x in PROBES
    )
    assert worst_m(read_line([Source("line.csv", TABLE.encode()), Source("posts.csv", posts.encode())])) < 0.5


def test_wrong_coordinates_cost_a_line_only_its_track():
    table = "position_m,gradient_permille,speed_limit_kmh,lat,lon\n0,0,80,50,30\n5000,0,80,51,30\n"
    line = read_line(Source("line.csv", table.encode()))
    assert line.track is None
    assert any("111,239 m apart on the map" in note for note in line.notes)


def test_a_reversed_part_keeps_its_place():
    part = placed(RAILS.geojson()).stretch(8000, 2000)
    assert np.ravel(part.track.project(*RAILS.at(7000.0))) == pytest.approx([1000, 0], abs=0.5)


def test_curves_show_a_track_drawn_from_the_other_end():
    table = (
        "position_m,gradient_permille,speed_limit_kmh,curve_radius_m\n0,0,80,\n1000,0,80,800\n2000,0,80,\n6000,0,80,\n"
    )
    line, rails = read_line(Source("line.csv", table.encode())), laid([(1000, 0), (1000, 800), (4000, 0)])
    assert placed(rails.geojson(), line).notes == line.notes
    with pytest.raises(InputError, match="drawn from the other end"):
        placed(rails.geojson(pieces=[rails.pairs[::-1]]), line)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (winding(10_200).geojson(), "10.200 km long and the line 10.000 km"),
        (RAILS.geojson({"Alder": 0, "Birch": 5000}), "runs 5,000 m and the line 4,000 m"),
        (RAILS.geojson({"Alder": 0, "Cedar": 4000, "Birch": 10_000}), "not the line's track"),
        (winding(10_000, start=(51, 30)).geojson({"Alder": 0, "Cedar": 10_000}, [RAILS.pairs]), "km from the track"),
        (RAILS.geojson(pieces=[RAILS.pairs[:400], RAILS.pairs[500:]]), "branch or do not meet"),
        (RAILS.geojson(pieces=[RAILS.pairs[:500] + RAILS.pairs[:500][::-1]]), "turns back"),
        (RAILS.geojson(pieces=[[[30, 50], [30, 95]]]), "feature 1, point 2: latitude 95"),
        (RAILS.geojson(pieces=[[[30, 50], ["x", None]]]), "as numbers"),
        (RAILS.geojson(pieces=[[[30, 50], [30]]]), r"\[longitude, latitude\]"),
        (RAILS.geojson(pieces=[[[30, 50], [30, 50]]]), "holds no track"),
        ('{"type": "LineString", "coordinates": [[30, 50], [NaN, 50]]}', "not on the Earth"),
        ('{"type": "FeatureCollection", "features": [7]}', "feature 1: this is not GeoJSON"),
        ('{"elements": [{"type": "way"}]}', "not an Overpass reply"),
        ('{"stops": 1}', "this is no track"),
        ('<gpx><trk><trkpt lat="50"/></trk></gpx>', "not on the Earth"),
        (sentence("GPRMC,120000,V,,,,,,,010324,,,N"), "had no fix"),
        ("km,latitude,longitude\n120,50,30\n121,fifty,30\n", "row 3.*not an angle"),
        ("km,latitude\n120,50\n", "longitude"),
        ('{"type": "LineString", "coordinates": [' + "[1,2]," * 500_000 + "[1,2]]}", "limit of 500,000 points"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_a_wrong_track_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        placed(data)


@pytest.mark.parametrize(
    ("text", "value"), [("50°27′00″N", 50.45), ("30,5 W", -30.5), ("55°45' с.ш.", 55.75), ("5°61'", None)]
)
def test_angles(text, value):
    assert degrees(text) == value


def test_the_line_command_reports_the_fit_and_draws_the_map(command, example_line, tmp_path):
    track = example_line.with_name("textbook-track.geojson")
    code, out, _ = command("line", example_line, "--track", track, "--json", "--out", "map.svg")
    fit = json.loads(out)["track"]
    assert (code, [anchor["name"] for anchor in fit["anchors"]]) == (0, ["A", "B", "C"])
    assert fit["worst_misfit_m"] < 2
    assert "km east of" in (tmp_path / "map.svg").read_text()
    code, _, error = command("line", example_line, "--track", track, "--via", "D=49,-20")
    assert (code, "no station 'D'" in error) == (2, True)
