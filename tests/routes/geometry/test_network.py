import json
from itertools import pairwise

import numpy as np
import pytest
from made_tracks import GEOD, feature

from coastpoint.common.errors import InputError
from coastpoint.common.files import Source
from coastpoint.routes.geometry import earth
from coastpoint.routes.geometry.formats import read_drawing
from coastpoint.routes.geometry.network import Network
from coastpoint.routes.geometry.placing import with_track
from coastpoint.routes.readers import read_line


def spot(east_m, north_m):
    east, north, _ = GEOD.fwd(15.0, 48.0, np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m))
    return north, east


def overpass(*ways, nodes=()):
    """Each way is its tags, then its points in metres."""
    ids = {point: i for _, *points in ways for i, point in enumerate(points, 100 * len(points) + hash(tuple(points)))}
    elements = [
        {"type": "way", "id": 1, "nodes": [ids[p] for p in ps], "tags": {"railway": "rail"} | tags}
        for tags, *ps in ways
    ]
    for point, i in ids.items():
        elements.append(
            {
                "type": "node",
                "id": i,
                "lat": spot(*point)[0],
                "lon": spot(*point)[1],
                "tags": dict(nodes).get(point, {}),
            }
        )
    return Source("area.json", json.dumps({"elements": elements}).encode())


def length_m(source, *points):
    stops = [(str(point), earth.to_points(*spot(*point))) for point in points]
    return earth.distances_m(Network(read_drawing(source)).route(stops, "area"))[-1]


MAIN = ({}, (0, 0), (1000, 0), (3000, 0))
BRANCH = ({}, (3000, 900), (2000, 200), (1000, 0))


def test_a_switch_is_taken_facing_and_never_from_one_leg_to_the_other():
    area = overpass(MAIN, BRANCH)
    assert length_m(area, (100, 5), (3000, 900)) == pytest.approx(
        900 + np.hypot(1000, 200) + np.hypot(1000, 700), abs=1
    )
    with pytest.raises(InputError, match="without reversing"):
        length_m(area, (2900, 0), (3000, 900))
    with pytest.raises(InputError, match="without reversing"):
        length_m(area, (2900, 0), (500, 0), (3000, 900))


@pytest.mark.parametrize(
    ("north_m", "tags", "turns"), [(200, {}, True), (200, {"railway": "railway_crossing"}, False), (500, {}, False)]
)
def test_only_a_slip_leads_from_one_crossing_track_to_the_other(north_m, tags, turns):
    area = overpass(MAIN, ({}, (0, -north_m), (1000, 0), (2000, north_m)), nodes=[((1000, 0), tags)])
    assert length_m(area, (0, -north_m), (2000, north_m)) == pytest.approx(np.hypot(2000, 2 * north_m), abs=1)
    if turns:
        assert length_m(area, (0, 0), (2000, north_m)) == pytest.approx(1000 + np.hypot(1000, north_m), abs=1)
    else:
        with pytest.raises(InputError, match="without reversing"):
            length_m(area, (0, 0), (2000, north_m))


def test_the_main_line_is_preferred_to_a_shorter_way_through_a_yard_or_over_lifted_rails():
    bend = ({}, (0, 0), (500, 0), (1500, 200), (2500, 0), (3000, 0))
    for tags in ({"service": "yard"}, {"railway": "abandoned"}):
        area = overpass(bend, (tags, (500, 0), (2500, 0)))
        assert length_m(area, (0, 0), (3000, 0)) == pytest.approx(1000 + 2 * np.hypot(1000, 200), abs=1)


def test_stations_of_the_extract_choose_the_way_in_both_formats():
    line = read_line(
        Source("l.csv", b"position_m,gradient_permille,speed_limit_kmh,station\n0,0,80,Ost\n3000,0,80,West\n")
    )
    stations = [((0, 0), {"railway": "station", "name": "West"}), ((3000, 0), {"railway": "halt", "name": "Ost"})]
    features = [feature("LineString", [spot(*p)[::-1] for p in way[1:]], railway="rail") for way in (MAIN, BRANCH)]
    features += [feature("Point", spot(*at)[::-1], **tags) for at, tags in stations]
    geojson = Source("area.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode())
    for source in (overpass(MAIN, BRANCH, nodes=stations), geojson):
        assert np.ravel(with_track(line, source).track.project(*spot(2500, 0))) == pytest.approx([500, 0], abs=0.5)
    with pytest.raises(InputError, match="--via"):
        with_track(line, overpass(MAIN, BRANCH))
    with pytest.raises(InputError, match="from the nearest rails"):
        with_track(line, overpass(MAIN, BRANCH), "15,48; 15.1,48")


def test_routes_through_a_real_extract_follow_its_rails(shared):
    path = shared / "data/osm/sankt-poelten.json"
    elements = json.loads(path.read_text())["elements"]
    nodes = [e for e in elements if e["type"] == "node"]
    legs = {
        frozenset(pair)
        for e in elements
        if e["type"] == "way"
        for pair in zip(e["nodes"], e["nodes"][1:], strict=False)
    }
    points = earth.to_points([n["lat"] for n in nodes], [n["lon"] for n in nodes])
    network = Network(read_drawing(Source.of(path)))
    loosdorf, main_station, boeheimkirchen, herzogenburg = (
        (48.1966, 15.4003),
        (48.2082, 15.6245),
        (48.1935, 15.7590),
        (48.2838, 15.6905),
    )
    for way, crow_km in (([loosdorf, main_station, boeheimkirchen], 26.8), ([herzogenburg, main_station], 9.7)):
        route = network.route([("", earth.to_points(*at)) for at in way], "area")
        ids = [nodes[earth.lengths(points - point).argmin()]["id"] for point in route[1:-1]]
        assert all(frozenset(pair) in legs for pair in pairwise(ids))
        assert np.degrees(np.abs(earth.turns_rad(route[1:-1]))).max() < 15
        assert crow_km < earth.distances_m(route)[-1] / 1000 < 1.25 * crow_km
