"""Saving matplotlib figures as PDF, SVG or PNG, with users' text kept as text. Needs no display and no pyplot."""

import io
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from .files import FilePath, check_writable, printable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".pdf", ".svg", ".png")

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": "DejaVu Sans",  # ships with matplotlib, and has Cyrillic
    "text.hinting": "no_hinting",  # text is then as wide in a PNG as it was measured
    "pdf.fonttype": 42,  # text that can be searched and copied
    "svg.hashsalt": "coastpoint",  # the same card gives the same bytes
}
_PNG_DPI = 170
_PNG_PIXELS = 80e6  # viewers refuse much more
_LOCK = threading.RLock()  # matplotlib's settings and font cache belong to the whole process


@contextmanager
def drawing() -> Iterator[None]:
    """Build figures inside this: `$` is then a dollar sign, and the user's matplotlibrc changes nothing."""
    import matplotlib

    defaults: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with _LOCK, matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def figure_bytes(figures: "Figure | Sequence[Figure]", suffix: str) -> bytes:
    """Several figures are the pages of a PDF, and stand one below another in an SVG or PNG."""
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    writer = {".pdf": _pdf, ".svg": _svg, ".png": _png}.get(suffix.lower())
    if writer is None:
        raise InputError(f"a drawing cannot be written as {suffix!r}. Use one of {', '.join(FIGURE_SUFFIXES)}.")
    pages = [figures] if isinstance(figures, Figure) else list(figures)
    with drawing():
        for page in pages:
            for text in page.findobj(Text):
                text.set_parse_math(False)
                text.set_text("\n".join(printable(line) for line in text.get_text().split("\n")))
        return writer(pages)


def save_figure(path: FilePath, figures: "Figure | Sequence[Figure]") -> None:
    """Writes PDF, SVG or PNG, by the path's suffix."""
    write_atomically(path, figure_bytes(figures, check_writable(path, FIGURE_SUFFIXES).suffix))


def _saved(page: "Figure", **options: Any) -> io.BytesIO:
    buffer = io.BytesIO()
    page.savefig(buffer, **options)
    buffer.seek(0)
    return buffer


def _pdf(pages: "list[Figure]") -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"Creator": "coastpoint", "CreationDate": None}) as document:
        for page in pages:
            document.savefig(page)
    return buffer.getvalue()


def _svg(pages: "list[Figure]") -> bytes:
    drawings = [_saved(page, format="svg", metadata={"Date": None}).read().decode() for page in pages]
    if len(pages) == 1:
        return drawings[0].encode()
    parts, top = [], 0.0
    for number, (page, svg) in enumerate(zip(pages, drawings, strict=True), 1):
        body = svg[svg.index(">", svg.index("<svg")) + 1 : svg.rindex("</svg>")]
        for opening in (' id="', 'href="#', "url(#"):  # an id must be unique in the whole document
            body = body.replace(opening, f"{opening}p{number}-")
        parts.append(f'<g transform="translate(0 {top:.2f})">{body}</g>')
        top += page.get_figheight() * 72
    width = max(page.get_figwidth() for page in pages) * 72
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width:.2f}pt" height="{top:.2f}pt" viewBox="0 0 {width:.2f} {top:.2f}">{"".join(parts)}</svg>\n'
    ).encode()


def _png(pages: "list[Figure]") -> bytes:
    from PIL import Image

    square_inches = sum(page.get_figwidth() * page.get_figheight() for page in pages)
    dpi = min(_PNG_DPI, int(math.sqrt(_PNG_PIXELS / square_inches)))
    if len(pages) == 1:
        return _saved(pages[0], format="png", dpi=dpi).read()
    images = [Image.open(_saved(page, format="png", dpi=dpi, pil_kwargs={"compress_level": 1})) for page in pages]
    sheet = Image.new("RGB", (max(image.width for image in images), sum(image.height for image in images)), "white")
    top = 0
    for image in images:
        sheet.paste(image, (0, top))
        top += image.height
        image.close()
    buffer = io.BytesIO()
    sheet.save(buffer, "png", dpi=(dpi, dpi))
    return buffer.getvalue()
