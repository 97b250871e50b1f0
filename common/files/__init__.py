"""The one way in for users' files: tables (CSV, XLSX) and documents (TOML, JSON, YAML, XML)."""

from .account import LeftOut, accounting
from .columns import Column, fold
from .documents import read_document, read_xml
from .faults import each, together
from .fields import Fields
from .source import Source, SourceLike
from .table import Table, read_table, read_tables
from .wording import nearest, shown

__all__ = [
    "Column",
    "Fields",
    "LeftOut",
    "Source",
    "SourceLike",
    "Table",
    "accounting",
    "each",
    "fold",
    "nearest",
    "read_document",
    "read_table",
    "read_tables",
    "read_xml",
    "shown",
    "together",
]
