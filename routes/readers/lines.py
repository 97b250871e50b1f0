"""A line from whatever holds it: a file, a workbook, a folder of tables, or several uploads."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...common.errors import InputError
from ...common.files import Fields, LeftOut, Source, SourceLike, accounting, limits, read_document, read_tables
from ...common.files.account import open_account
from ...common.files.wording import plain
from ..line import Line
from . import vital
from .checks import finished
from .tables import line_from_tables
from .vocabulary import LINE_COLUMNS

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")  # the last two only to be refused in words


def read_line(given: SourceLike | Sequence[SourceLike]) -> Line:
    with accounting(vital.of_a_line) as account:
        line = _read(given)
    return replace(line, notes=tuple(dict.fromkeys((*line.notes, *account.notes))))


def _read(given: SourceLike | Sequence[SourceLike]) -> Line:
    sources, folder = gather(given, _TABLE_SUFFIXES)
    first = sources[0]
    where = folder or first.name
    name = (plain(Path(folder).resolve().name) if folder else first.stem) or "the line"
    if all(source.is_table for source in sources):
        tables = [table for source in sources for table in read_tables(source, LINE_COLUMNS)]
        line = line_from_tables(tables, name, where)
    elif all(source.kind == "xml" for source in sources):
        from .sfera.journey import read_journey

        line = read_journey(sources).line
    elif len(sources) == 1:
        line = _from_document(first)
    else:
        raise InputError(f"{where}: the files of one line must be all tables or all SFERA XML. Give the others apart.")
    return finished(line, where)


def gather(given: SourceLike | Sequence[SourceLike], suffixes: tuple[str, ...]) -> tuple[list[Source], str | None]:
    """The files meant, and the folder if one was named. A folder without such files may hold SFERA messages."""
    if isinstance(given, str | os.PathLike) and os.path.isdir(given):
        folder = plain(os.fspath(given))
        try:
            files = sorted(path for path in Path(given).iterdir() if path.name[0] not in ".~" and path.is_file())
        except OSError as error:
            raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
        paths, messages = ([p for p in files if p.suffix.lower() in wanted] for wanted in (suffixes, (".xml",)))
        paths = messages if messages and all(p.suffix.lower() == ".txt" for p in paths) else paths
        if not paths:
            raise InputError(f"{folder}: the folder holds no .csv, .xlsx or .xml files to read. Name the file itself.")
        if len(paths) > limits.FOLDER_FILES or sum(path.stat().st_size for path in paths) > limits.FILE_BYTES:
            raise InputError(
                f"{folder}: more than the limit of {limits.FOLDER_FILES} files or "
                f"{limits.FILE_BYTES // limits.MEGABYTE} MB. Keep the line's tables in a folder of their own."
            )
        sources = [Source.of(path) for path in paths]
        sources = [s for s in sources if s.suffix != ".txt" or (s.data.strip() and s.is_table)] or sources
        leave_out(folder, [path.name for path in files if all(path != source.path for source in sources)])
        return sources, folder
    sources = [Source.of(one) for one in ([given] if isinstance(given, Source | str | os.PathLike) else given)]
    if not sources:
        raise InputError("No file is given.")
    return [each for source in sources for each in (source, *source.companions)], None


def leave_out(place: str, files: Sequence[str]) -> None:
    open_account().inputs.append(lambda: [LeftOut(place, "file", name) for name in files])


def _from_document(source: Source) -> Line:
    document = Fields(read_document(source), source.name)
    if "paths" in document or "running-path" in str(document.peek("schema")):
        from .railtoolkit import read_path

        return read_path(document, source.stem)
    if any(key in document for key in ("stops", "speed limits", "gradients")):
        from .ttobench import read_track

        return read_track(document, source.stem)
    train = any(key in document for key in ("locomotive", "locomotives", "wagons", "vehicles", "mass", "effort_curves"))
    raise InputError(
        f"{source.name}: this looks like a train. Give the line first, then the train."
        if train
        else f"{source.name}: this is no line. Give a table (CSV, .xlsx), a TTOBench track, a railtoolkit running path "
        "or a SFERA journey profile."
    )
