"""A file's name and bytes, wherever they came from."""

import os
import re
import stat
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Literal, TypeAlias

from ..errors import InputError
from . import limits
from .decoding import decode
from .wording import plain, shown

Kind = Literal["csv", "xlsx", "toml", "json", "yaml", "xml"]

_BY_SUFFIX: dict[str, Kind] = {".toml": "toml", ".json": "json", ".yaml": "yaml", ".yml": "yaml", ".xml": "xml"}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as .xlsx without a password, or as CSV",
    b"%PDF-": "a PDF. Give the table itself, as CSV or .xlsx",
    b"\x1f\x8b": "compressed. Unpack it first",
}


@dataclass(frozen=True)
class Source:
    """`Source.of(path)` reads a file. `Source(name, data)` is an upload, and opens no file.

    Files uploaded with it are its `companions`: the other tables of a line, or the files that a train names.
    """

    name: str
    data: bytes = field(repr=False)
    path: Path | None = None
    companions: "tuple[Source, ...]" = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", plain(self.name)[-300:] or "the file")
        if len(self.data) > limits.FILE_BYTES:
            raise _too_large(self.name)

    @staticmethod
    def of(given: "SourceLike") -> "Source":
        if isinstance(given, Source):
            return given
        path, name = Path(given), plain(os.fspath(given))
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise InputError(f"{name or '.'}: this is a folder. Name a file in it.")
            if status.st_size > limits.FILE_BYTES:
                raise _too_large(name)
            with path.open("rb") as file:  # a pipe or a device has no size, so the read is bounded too
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limits.FILE_BYTES + 1)
        except FileNotFoundError:
            raise InputError(f"{name}: there is no such file. Check the name and the folder.") from None
        except OSError as error:
            raise InputError(f"{name}: cannot be read ({error.strerror}).") from None
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{name}: this is not a possible file name.") from None
        return Source(name, data, path)

    def beside(self, relative: str) -> "Source":
        """Another file that this one names, found from this one's folder."""
        if self.path is None:
            for other in self.companions:
                if _base_name(other.name).casefold() == _base_name(relative).casefold():
                    return replace(other, companions=tuple(c for c in self.companions if c is not other))
            raise InputError(
                f"{self.name}: an uploaded file can refer only to files uploaded with it, and {shown(relative)} is "
                "not one. Upload it too, or write the data into the file itself."
            )
        return Source.of(self.path.parent / relative.replace("\\", "/"))

    @property
    def stem(self) -> str:
        return PurePosixPath(_base_name(self.name)).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @cached_property
    def decoded(self) -> tuple[str, str | None]:
        """The text with plain line ends, and the code page if one had to be inferred."""
        for magic, what in _UNREADABLE.items():
            if self.data.startswith(magic):
                raise InputError(f"{self.name}: this is {what}.")
        return decode(self.data, self.name)

    @property
    def text(self) -> str:
        return self.decoded[0]

    @cached_property
    def kind(self) -> Kind:
        """The format, by content. The suffix decides only where the content leaves doubt."""
        if self.data.startswith(b"PK\x03\x04"):
            return "xlsx"
        head = self.text[:20_000].lstrip()
        if not head:
            raise InputError(f"{self.name}: the file is empty.")
        if re.match(r"<[?!A-Za-z]", head):
            return "xml"
        if head.startswith("{") and _BY_SUFFIX.get(self.suffix) != "yaml":
            return "json"
        if head.startswith("%YAML"):
            return "yaml"
        if self.suffix in _BY_SUFFIX:
            return _BY_SUFFIX[self.suffix]
        lines = [line[:200] for line in head.split("\n") if line.strip() and not line.lstrip().startswith("#")][:20]
        if self.suffix not in (".csv", ".tsv"):
            if 2 * sum(bool(re.match(r"\s*(\[+[\w. ]+\]+|[\w.\"-]+\s*=)", line)) for line in lines) > len(lines):
                return "toml"
            if 2 * sum(bool(re.match(r"---|\s*- |\s*\w+:(\s|$)", line)) for line in lines) > len(lines):
                return "yaml"
        return "csv"

    @property
    def is_table(self) -> bool:
        return self.kind in ("csv", "xlsx")


SourceLike: TypeAlias = Source | str | os.PathLike[str]


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: the file is larger than the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB.")


def _base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name
