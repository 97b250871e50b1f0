"""Train files of every kind, recognised by their content."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...common.errors import InputError
from ...common.files import Source, SourceLike, accounting, read_document
from ...common.units import TONNE
from ..train import Train
from . import osrd, railtoolkit, ttobench
from .margins import KEYS as MARGIN_KEYS
from .margins import depot_margins
from .native import FORMAT, train_from_document
from .references import of_workbook, self_contained
from .section import Section
from .wagons import KEYS as WAGON_KEYS
from .wagons import MOST_CONSIST_T
from .writer import toml_text

__all__ = ["read_train", "revised", "train_from_document", "train_toml", "with_depot_margins"]


def read_train(given: SourceLike, *, mass_t: float | None = None, axle_load_t: float | None = None) -> Train:
    """`mass_t` rescales the consist (a multiple unit: the whole train); `axle_load_t` reloads its wagons."""
    source = Source.of(given)
    with accounting() as account:
        train = train_from_document(_content(source), source.name)
    train = _with_notes(train, account.notes)
    return train if mass_t is None and axle_load_t is None else revised(train, mass_t=mass_t, axle_load_t=axle_load_t)


def _content(source: Source) -> dict[str, Any]:
    """Any kind of train file as the content of one of our own."""
    if source.kind == "xlsx" and (document := of_workbook(source)) is not None:
        return document
    if source.is_table:
        raise InputError(
            f"{source.name}: this is a table, and a train file (TOML, JSON or YAML) is needed here. The line comes "
            'first, then the train. A locomotive\'s tables are named in a train file: locomotive = { tables = "..." }.'
        )
    document = read_document(source)
    foreign = next((reader for reader in (osrd, railtoolkit, ttobench) if reader.recognises(document)), None)
    if foreign is not None:
        document = foreign.translate(document, source.name)
    elif any(key in document for key in ("stops", "paths", "segments")):
        raise InputError(f"{source.name}: this holds a line or a card, and a train is needed here.")
    else:
        document = self_contained(document, source)
    if page := source.decoded[1]:
        told = Section(document, source.name).texts("notes")
        document["notes"] = [*told, f"The train file is not UTF-8, and was read as {page}."]
    return document


def _with_notes(train: Train, notes: tuple[str, ...]) -> Train:
    """They go into its file's content too, so that they outlast a change of mass."""
    if not notes or train.makeup is None:
        return train
    document = dict(train.makeup.document)
    document["notes"] = [*notes, *Section(document, train.name).texts("notes")]
    return replace(train, notes=(*notes, *train.notes), makeup=replace(train.makeup, document=document))


def revised(train: Train, *, mass_t: float | None = None, axle_load_t: float | None = None, **keys: Any) -> Train:
    """The train with another consist mass or axle load, or with top-level keys of its file replaced."""
    document = {**_document(train), **keys}
    if mass_t is not None and not 1 <= mass_t <= MOST_CONSIST_T:
        raise InputError(f"a mass of {mass_t:g} t is out of range; give one from 1 to {MOST_CONSIST_T:g} t")
    if axle_load_t is not None:
        document |= {"wagons": _reloaded(train, axle_load_t), "consist_mass_t": train.consist_mass_kg / TONNE}
    if mass_t is not None:
        document["consist_mass_t"] = mass_t
        if "name" in document and "name" not in keys:  # the file's own name may quote its own mass
            old = f"{train.consist_mass_kg / TONNE:.0f}"
            document["name"] = re.sub(rf"\b{old}(?= ?[tт]\b)", f"{mass_t:.0f}", train.name)
    return train_from_document(document, train.name)


def with_depot_margins(train: Train, given: SourceLike) -> Train:
    """The train with the margins of a file for the whole depot. Those that its own file sets outrank them."""
    top = Section(dict(_document(train)), train.name)
    depot = depot_margins(Source.of(given), freight="passenger" not in train.categories)
    return revised(train, margins=depot | top.table("margins", MARGIN_KEYS).values)


def train_toml(train: Train | Mapping[str, Any]) -> str:
    """A train file that needs no other file, from a train that was read or from a file's content."""
    text = toml_text({"format": FORMAT, **(_document(train) if isinstance(train, Train) else train)})
    train_from_document(tomllib.loads(text))  # never hand out a file that would be refused
    return text


def _document(train: Train) -> Mapping[str, Any]:
    if train.makeup is None:
        raise InputError(f"{train.name} was not read from a file, so it cannot be rescaled or written to one")
    return train.makeup.document


def _reloaded(train: Train, axle_load_t: float) -> list[dict[str, Any]]:
    """The same shares of the same wagons, with the PTR's resistance for the new axle load."""
    tables = Section(dict(_document(train)), train.name).tables("wagons", WAGON_KEYS)
    tables = [table for table in tables if table.number("count" if "count" in table else "share_percent", 0, 1e4, 1.0)]
    if train.makeup is None or not tables:
        raise InputError(f"{train.name} has no wagons, so there is no axle load to change")
    dropped = ("count", "mass_t", "empty", "resistance_n_per_kn", "axle_force_kn")
    return [
        {key: value for key, value in table.values.items() if key not in dropped}
        | {
            "axles": group.axles,
            "axle_load_t": axle_load_t,
            "share_percent": min(100 * group.total_kg / train.makeup.wagons_kg, 100),
        }
        for table, group in zip(tables, train.makeup.wagons, strict=True)
    ]
