"""The other files that a train file names: a locomotive's own file, or its tables."""

from typing import Any

from ...common.errors import InputError
from ...common.files import Source, read_document, shown
from ..resistance import Track
from . import locomotive, tables
from .native import BANKER_KEYS, locomotive_fields, top_fields, track_of
from .section import Section


def self_contained(document: dict[str, Any], source: Source) -> dict[str, Any]:
    """The train file's content with all that it names written into it."""
    top = top_fields(document, source.name)
    track = track_of(top)
    result = dict(top.values)
    written = locomotive_fields(top)
    if written.one_of("file", "tables"):
        result["locomotive"] = _inlined(written, source, track)
        result.setdefault("rules", "ptr")  # naming a locomotive is the short form
    banker = top.table("banker", BANKER_KEYS)
    if "locomotive" in banker and (written := locomotive_fields(banker)).one_of("file", "tables"):
        inlined = _inlined(written, source, track)
        result["banker"] = banker.values | {"locomotive": inlined}
    return result


def of_workbook(source: Source) -> dict[str, Any] | None:
    """A locomotive's workbook alone: a light engine, or a whole multiple unit."""
    entry = tables.whole_workbook(source)
    return entry and {"rules": "ptr", "locomotive": entry}


def _inlined(written: Section, source: Source, track: Track) -> dict[str, Any]:
    if "tables" in written:
        files = [file for name in written.texts("tables")[:20] for file in _table_files(name, source)]
        return locomotive.overlaid(tables.translate(files, written, track), written)
    other = source.beside(written.text("file"))
    document = read_document(other)
    whole = Section(document, other.name)
    own = locomotive_fields(whole) if "locomotive" in whole else Section(document, other.name, keys=locomotive.KEYS)
    if "file" in own:
        raise own.error("file", "a locomotive's file cannot point on to another; name that one in the train file")
    entry = _inlined(own, other, track) if "tables" in own else locomotive.with_library(own).values
    locomotive.read_locomotive(Section(entry, own.file, own.path), track)  # so that a fault names the right file
    return locomotive.overlaid(entry, written)


def _table_files(name: str, source: Source) -> list[Source]:
    """One file, or those in a folder that have the usual names. An upload's folder is what came with it."""
    if source.path is None:
        usual = [file for file in source.companions if tables.is_usual_name(file.name)]
        return usual if usual and not name.lower().endswith((".csv", ".tsv", ".xlsx")) else [source.beside(name)]
    folder = source.path.parent / name.replace("\\", "/")
    try:
        paths = sorted(path for path in folder.iterdir() if tables.is_usual_name(path.name))
    except (OSError, ValueError):  # not a folder
        return [source.beside(name)]
    if not paths:
        raise InputError(f"{source.name}: the folder {shown(name)} has no traction.csv. Name the tables one by one.")
    return [Source.of(path) for path in paths]
