"""Areas and temporary constraints. One may be written in parts, as `Starts` and `Ends`, and span several segments."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ....common.errors import InputError
from .segments import Segment

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_QUALIFIERS = ("StartsEnds", "Starts", "Ends", "WholeSP")
_OF_THE_PART = ("startEndQualifier", "startLocation", "endLocation")


@dataclass(frozen=True)
class Area:
    segment: Segment
    element: "Element"
    from_m: float
    to_m: float


@dataclass(frozen=True)
class _Edge:
    segment: Segment
    element: "Element"
    position_m: float
    opens: bool  # in the journey's direction


def areas(segments: Sequence[Segment], find: "Callable[[Segment], list[Element]]", notes: list[str]) -> list[Area]:
    """The stretches of one kind of element. Both parts of a pair get the stretch: either may hold the value."""
    whole: list[Area] = []
    edges: list[_Edge] = []
    for segment in segments:
        for element in find(segment):
            fields = segment.fields(element)
            fields.get("identifier")
            qualifier = fields.choice("startEndQualifier", _QUALIFIERS, "StartsEnds")
            start = segment.position(element, "startLocation", 0.0)
            end = segment.position(element, "endLocation", segment.length_m)
            if qualifier == "WholeSP":
                whole.append(Area(segment, element, segment.start_m, segment.end_m))
            elif qualifier == "StartsEnds" or ("startLocation" in fields and "endLocation" in fields):
                whole.append(Area(segment, element, min(start, end), max(start, end)))
            elif ("endLocation" if qualifier == "Starts" else "startLocation") in fields:
                raise InputError(f"{fields.where()}: it is marked {qualifier}, but gives only its other end.")
            else:
                starts = qualifier == "Starts"
                edges.append(_Edge(segment, element, start if starts else end, starts != segment.reverse))
    edges.sort(key=lambda edge: (edge.position_m, not edge.opens))
    for likeness in (_content, lambda element: element.get("identifier"), lambda _: None):
        pairs, edges = _paired(edges, likeness)
        whole += [Area(e.segment, e.element, a.position_m, b.position_m) for a, b in pairs for e in (a, b)]
    return sorted([*whole, *_unpaired(edges, segments[-1].end_m, notes)], key=lambda area: area.from_m)


def _content(element: "Element") -> object:
    return tuple(sorted((e.tag, *item) for e in element.iter() for item in e.items() if item[0] not in _OF_THE_PART))


def _paired(
    edges: list[_Edge], likeness: "Callable[[Element], object]"
) -> tuple[list[tuple[_Edge, _Edge]], list[_Edge]]:
    """Each opening with the next closing that is like it, and the edges left over."""
    waiting: dict[object, deque[_Edge]] = {}
    pairs: list[tuple[_Edge, _Edge]] = []
    for edge in edges:
        alike = waiting.setdefault(likeness(edge.element), deque())
        if edge.opens:
            alike.append(edge)
        elif alike:
            pairs.append((alike.popleft(), edge))
    taken = {id(edge) for pair in pairs for edge in pair}
    return pairs, [edge for edge in edges if id(edge) not in taken]


def _unpaired(edges: list[_Edge], length_m: float, notes: list[str]) -> Iterator[Area]:
    """The missing end lies outside the journey, as far as the journey tells."""
    for edge in edges:
        where = edge.segment.fields(edge.element).where()
        if edge.opens:
            notes.append(f"{where}: it has no end, so it holds to the end of the journey.")
            yield Area(edge.segment, edge.element, edge.position_m, length_m)
        else:
            notes.append(f"{where}: it has no start, so it holds from the start of the journey.")
            yield Area(edge.segment, edge.element, 0.0, edge.position_m)
