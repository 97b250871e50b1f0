"""Readers of GPX, NMEA, GeoJSON, Overpass JSON and OpenStreetMap XML. The format is told by content."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Final

import numpy as np

from ...common.errors import InputError
from ...common.files import Source, limits, read_document, read_xml, shown
from ...common.units import Array
from .drawing import Drawing, Label, Way, check_size, checked_degrees, way_through
from .nmea import SENTENCE, NmeaReader

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NMEA_BYTES: Final = 20 * limits.MEGABYTE
RAILS: Final = frozenset({"rail", "light_rail", "subway", "tram", "narrow_gauge", "monorail", "preserved", "funicular"})
_STOPS = ("station", "halt", "stop", "tram_stop", "milestone")


def is_nmea(source: Source) -> bool:
    return SENTENCE.search(source.data[:20_000].decode("latin-1").replace("\0", "")) is not None


def read_drawing(source: Source) -> Drawing:
    if is_nmea(source):
        rows, notes = _nmea(source)
        return Drawing("recorded", [way_through(rows[np.isfinite(rows[:, 1]), 1:3], source.name)], notes=notes)
    if source.kind == "xml":
        root = read_xml(source)
        if root.tag == "gpx":
            return _gpx(root, source.name)
        if root.tag == "osm":
            return _osm([_osm_element(element) for element in root], source.name)
    elif source.kind == "json":
        document = read_document(source)
        if isinstance(document.get("elements"), list):
            return _osm(document["elements"], source.name)
        if "type" in document:
            return _geojson(document, source.name)
    raise InputError(
        f"{source.name}: this is no track. Give GPX, GeoJSON, NMEA, an OpenStreetMap extract, or a table with "
        "'latitude' and 'longitude'."
    )


def read_ride(source: Source) -> tuple[Array, Array, Array, Array] | None:
    """Seconds, latitude, longitude and m/s of a GPX or NMEA recording, NaN where unknown. None for other files."""
    if is_nmea(source):
        rows = _nmea(source)[0]
    elif source.kind == "xml" and (root := read_xml(source)).tag == "gpx":
        points = list(root.iter("trkpt"))
        if not points:
            raise InputError(f"{source.name}: there are no track points (trkpt) in it.")
        times = [_moment(point.findtext("time"), f"{source.name}, point {i + 1}") for i, point in enumerate(points)]
        speeds = [_number(point.findtext(".//speed")) for point in points]
        rows = np.c_[times, checked_degrees(_pairs(points), source.name), np.array(speeds, float)]
    else:
        return None
    return rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3]


def _moment(text: str | None, where: str) -> float:
    try:
        moment = datetime.fromisoformat((text or "").strip())
    except ValueError:
        raise InputError(f"{where}: a ride needs a time at each point, like 2024-03-01T14:05:30Z.") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _number(value: object) -> float | None:
    with suppress(ValueError):
        if math.isfinite(number := float(str(value).replace(",", "."))):
            return number
    return None


def _nmea(source: Source) -> tuple[Array, list[str]]:
    if len(source.data) > NMEA_BYTES:
        raise InputError(f"{source.name}: larger than the limit of {NMEA_BYTES // limits.MEGABYTE} MB for NMEA.")
    reader = NmeaReader()
    epochs = list(reader.epochs(source.data.decode("latin-1").replace("\0", "").splitlines()))
    epochs = [epoch for epoch in epochs if epoch.dated] or epochs
    rows = np.array([(e.time_s, e.latitude, e.longitude, e.speed_m_s) for e in epochs], float).reshape(-1, 4)
    if np.isfinite(rows[:, 1]).sum() < 2:
        raise InputError(f"{source.name}: the receiver had no fix in this recording, or its sentences are damaged.")
    return rows, [f"{source.name}: {reader.damaged} damaged sentences are left out."] * bool(reader.damaged)


def _pairs(points: "list[Element]") -> list[tuple[str | None, str | None]]:
    return [(point.get("lat"), point.get("lon")) for point in points]


def _gpx(root: "Element", name: str) -> Drawing:
    parts = [list(part.iter("trkpt")) for part in root.iter("trk")]
    parts = [part for part in parts if part] or [list(part.iter("rtept")) for part in root.iter("rte")]
    named = [point for kind in ("wpt", "rtept") for point in root.iter(kind) if point.findtext("name")]
    check_size(sum(map(len, parts)), len(named), name)
    places = checked_degrees(_pairs(named), f"{name}, waypoints").tolist()
    labels = [Label(*place, names=(point.findtext("name", ""),)) for place, point in zip(places, named, strict=True)]
    timed = any(part[0].find("time") is not None for part in parts if part)
    return Drawing("recorded" if timed else "drawn", [way_through(_pairs(p), name) for p in parts if p], labels)


def _label(place: list[float], tags: dict[str, Any]) -> Label:
    tags = {key.lower(): value for key, value in tags.items()}
    keys = (key for key in tags if re.fullmatch(r"name(:\w+)?|station|title|\w+_name|название|назва", key))
    names = tuple(str(tags[key]) for key in keys if isinstance(tags[key], str | int | float))
    kms = (_number(tags.get(key)) for key in ("km", "км", "railway:position:exact", "railway:position"))
    return Label(
        place[0], place[1], names, next((km for km in kms if km is not None), None), _number(tags.get("position_m"))
    )


def _geometries(item: Any, tags: dict[str, Any], where: str) -> Iterator[tuple[str, Any, dict[str, Any], str]]:
    """(type, coordinates, properties, place in the file) of every point and line."""
    kind = item.get("type") if isinstance(item, dict) else None
    if kind == "Feature":
        own = item["properties"] if isinstance(item.get("properties"), dict) else {}
        if item.get("geometry") is not None:
            yield from _geometries(
                item["geometry"], own | own["tags"] if isinstance(own.get("tags"), dict) else own, where
            )
        return
    key = {"FeatureCollection": "features", "GeometryCollection": "geometries"}.get(str(kind), "coordinates")
    if not isinstance(kind, str) or not isinstance(item.get(key), list):
        raise InputError(f"{where}: this is not GeoJSON: it needs a 'type' and a list of '{key}'.")
    if key != "coordinates":
        for number, part in enumerate(item[key], 1):
            yield from _geometries(part, tags, f"{where}, feature {number}" if key == "features" else where)
    elif kind in ("MultiLineString", "MultiPoint"):
        yield from ((kind.removeprefix("Multi"), part, tags, where) for part in item[key])
    else:
        yield kind, item[key], tags, where


def _geojson(document: dict[str, Any], name: str) -> Drawing:
    shapes = list(_geometries(document, {}, name))
    lines, points = ([shape for shape in shapes if shape[0] == kind] for kind in ("LineString", "Point"))
    network = any("railway" in tags for _, _, tags, _ in lines)
    lines = [shape for shape in lines if not network or str(shape[2].get("railway")) in RAILS]
    convert = _conversion(document, name)

    def pairs(coordinates: Any, where: str) -> list[Any]:
        try:
            east, north = [point[0] for point in coordinates], [point[1] for point in coordinates]
            east, north = convert(east, north) if convert else (east, north)
        except (TypeError, IndexError, KeyError, ValueError, OverflowError):
            raise InputError(f"{where}: every point must be written as [longitude, latitude].") from None
        return list(zip(north, east, strict=True))

    check_size(sum(len(shape[1]) for shape in lines if isinstance(shape[1], list)), len(points), name)
    ways = [way_through(pairs(coordinates, where), where, tags) for _, coordinates, tags, where in lines]
    spots = [(checked_degrees(pairs([at], where), where)[0].tolist(), tags) for _, at, tags, where in points]
    drawing = _with_spots("network" if network else "drawn", ways, spots)
    if others := len(shapes) - len(lines) - len(points):
        drawing.notes.append(f"{name}: {others} features are left out, as they are no tracks or points.")
    return drawing


def _conversion(document: dict[str, Any], name: str) -> Any:
    """From the grid that older GeoJSON may name, as a GIS exports it, to degrees."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    if not document.get("crs") or "CRS84" in str(document["crs"]):
        return None
    code = re.search(r"EPSG\W+(?:[\d.]+:)?(\d{4,6})", str(document["crs"]))
    with suppress(ProjError):
        if code:
            return Transformer.from_crs(int(code[1]), 4326, always_xy=True).transform
    raise InputError(f"{name}: the 'crs' {shown(str(document['crs']))} is not known. Export the track in WGS 84.")


def _with_spots(kind: Any, ways: list[Way], spots: list[tuple[list[float], dict[str, Any]]]) -> Drawing:
    crossings = [Label(at[0], at[1]) for at, tags in spots if tags.get("railway") == "railway_crossing"]
    labels = [_label(at, tags) for at, tags in spots if kind != "network" or tags.get("railway", "stop") in _STOPS]
    return Drawing(kind, ways, labels, crossings)


def _osm_element(element: "Element") -> dict[str, Any]:
    tags = {tag.get("k", ""): tag.get("v") for tag in element.iter("tag")}
    return {**element.attrib, "type": element.tag, "tags": tags, "nodes": [nd.get("ref") for nd in element.iter("nd")]}


def _osm(elements: list[Any], name: str) -> Drawing:
    try:
        nodes = {e["id"]: (e["lat"], e["lon"]) for e in elements if e["type"] == "node" and "lat" in e}
        rails = [e for e in elements if e["type"] == "way" and e.get("tags", {}).get("railway", "rail") in RAILS]
        rails = [e for e in rails if "railway" in e.get("tags", {})] or [e for e in rails if not e.get("tags")]
        tagged = [e for e in elements if e["type"] == "node" and "lat" in e and "railway" in e.get("tags", {})]
        tagged = [e for e in tagged if e["tags"]["railway"] in (*_STOPS, "railway_crossing")]
        shapes = [
            [p and (p["lat"], p["lon"]) for p in e["geometry"]] if "geometry" in e else list(map(nodes.get, e["nodes"]))
            for e in rails
        ]
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{name}: this is not an Overpass reply: an element lacks its type, id or nodes.") from None
    check_size(sum(map(len, shapes)), len(tagged), name)
    ways = [
        way_through(run, f"{name}, way {shown(str(element.get('id')))}", element.get("tags"))
        for element, shape in zip(rails, shapes, strict=True)
        for run in _runs(shape)
    ]
    if not ways:
        raise InputError(
            f"{name}: it holds no rails with coordinates. Ask Overpass for 'way[railway=rail]; out geom;'."
        )
    places = checked_degrees([(e["lat"], e["lon"]) for e in tagged], name).tolist()
    return _with_spots("network", ways, [(at, e["tags"]) for at, e in zip(places, tagged, strict=True)])


def _runs(shape: list[Any]) -> Iterator[list[Any]]:
    """The parts of a way that lie inside the extract."""
    run: list[Any] = []
    for point in [*shape, None]:
        if point:
            run.append(point)
        elif run:
            yield run
            run = []
