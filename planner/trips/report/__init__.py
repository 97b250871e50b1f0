"""A comparison as a file: one HTML page that needs nothing else, a table, or JSON."""

import json

from ...output.files import table_bytes, workbook_bytes
from ...output.words import check_language
from ..summary import Summary
from .page import html_report
from .sheets import sheets, trip_sheet

SUFFIXES = (".html", ".csv", ".xlsx", ".json")


def render(summary: Summary, suffix: str, language: str = "en") -> bytes:
    """JSON and CSV are for programs, and the same in every language."""
    match suffix.lower(), check_language(language):
        case ".html", code:
            return html_report(summary, code)
        case ".xlsx", code:
            return workbook_bytes(sheets(summary, code))
        case ".json", _:
            return json.dumps(summary.to_dict(), ensure_ascii=False, indent=1).encode()
    return table_bytes(*trip_sheet(summary), suffix)
