"""Bytes to text: by the byte-order mark, else UTF-8, else the code page in which the words look like words."""

import codecs
import re

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {"Windows-1251": "cp1251", "CP866": "cp866", "Windows-1252": "cp1252"}
_CYRILLIC = frozenset("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґ")
_ACCENTED = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüýßšž")
_SIGNS = frozenset("‰№°²³·–—«»“”„‘’±§€…\xa0")


def decode(data: bytes, name: str) -> tuple[str, str | None]:
    """The text with `\\n` for every line end, and the name of the code page if it was inferred."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    inferred = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: the text is {(encoding or 'utf-8').upper()} but is damaged or changes its "
                "encoding here. Save the file again as UTF-8."
            ) from None
        sample = data[max(error.start - 100, 0) : error.start + 50_000]
        inferred = max(_CODE_PAGES, key=lambda page: _likeness(sample.decode(_CODE_PAGES[page], "replace")))
        text = data.decode(_CODE_PAGES[inferred], "replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # DOS programs end a file with Ctrl-Z
    if "\x00" in text:
        raise InputError(f"{name}: it holds NUL bytes, so it is neither text nor an .xlsx workbook. Export it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), inferred


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 20 + 4 * min(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _mostly_utf8(data: bytes) -> bool:
    """Text in a code page forms a valid UTF-8 sequence only by accident."""
    text = data[:200_000].decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(re.findall("[\x80-\ufffc]", text)) > max(2 * broken, 3)


def _likeness(text: str) -> float:
    """Higher for words of one alphabet in an ordinary letter case, lower for stray signs and mixed words."""
    score = 2.0 * len(re.findall(r"\d\xa0\d", text))  # the space in 1 000, which is a letter in another code page
    for word in re.findall("[A-Za-z\x80-\uffff]+", text):
        if word.isascii():
            continue
        latin = sum(letter.isascii() and letter not in "iI" for letter in word)  # i stands in for Ukrainian і
        lower = word.lower()
        cyrillic, accented = sum(c in _CYRILLIC for c in lower), sum(c in _ACCENTED for c in lower)
        signs = sum(c in _SIGNS for c in word)
        stray = sum(not c.isascii() for c in word) - cyrillic - accented - signs
        score += cyrillic * (1 if latin < cyrillic else -1) + accented * (1 if latin >= accented else -1)
        score += 0.9 * signs - 3 * stray - 0.5 * sum(c in "ёєїъґ" for c in lower)
        score -= 0.5 * (not (word.islower() or word.isupper() or word.istitle()))
    return score
