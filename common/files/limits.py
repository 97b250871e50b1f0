"""How large an input may be. All lie well above real use, and keep a hostile file from taking time or memory."""

from typing import Final

from ..errors import InputError

MEGABYTE: Final = 1_000_000

FILE_BYTES: Final = 200 * MEGABYTE
ROWS: Final = 2_000_000
COLUMNS: Final = 500
LINE_CHARACTERS: Final = 100_000  # of one line of a text table
HEADER_ROWS: Final = 60  # how far down a header is looked for
UNPACKED_BYTES: Final = 50 * MEGABYTE  # of a workbook
WORKBOOK_PARTS: Final = 1_000
WORKBOOK_CELLS: Final = 1_000_000
DOCUMENT_BYTES: Final = {"json": 20 * MEGABYTE, "xml": 20 * MEGABYTE, "toml": 2 * MEGABYTE, "yaml": 5 * MEGABYTE}
DOCUMENT_VALUES: Final = 1_000_000  # with YAML aliases written out
NESTING: Final = 50
PROFILE_ROWS: Final = 200_000
LIST_ROWS: Final = 20_000  # of a line's other tables, and of restrictions
CALLS: Final = 2_000  # of a timetable
STATIONS: Final = 5_000
FOLDER_FILES: Final = 100
MAGNITUDE: Final = 1e15  # of any number, so that no product of a few of them overflows


def too_deep(name: str) -> InputError:
    return InputError(f"{name}: nested deeper than the limit of {NESTING} levels.")


def too_many_values(name: str) -> InputError:
    return InputError(f"{name}: more than the limit of {DOCUMENT_VALUES:,} values.")
