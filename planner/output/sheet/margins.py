"""The head and foot of a page: title, figures, signatures and the key to the patterns."""

from collections.abc import Sequence

from ...card_record import CardRecord
from .. import tables
from ..instructions import instructions
from ..summary import mass_band, warning
from ..words import duration, number, say
from .band import FRAME, SMALL
from .driving import CAP_PEN, LIMIT_PEN, TAIL_PEN, braking_caps
from .page import BOTTOM, GREY, LEFT, RED, RIGHT, TOP, Box, Font, Page, Pen
from .patterns import paint, pattern_of
from .track import draw_sign

BODY_TOP, BODY_BOTTOM = TOP + 15.5, BOTTOM - 3.5
KEY_HEIGHT = 8.5

_PATTERNS = ("traction", "hold", "coast", "hold_brake", "electric_brake", "air_brake")
_SIGNATURES = 72.0  # mm at the right of the head


def head(page: Page, cards: Sequence[CardRecord], language: str, *, signed: bool) -> None:
    room = RIGHT - LEFT - (_SIGNATURES + 3) * signed
    page.text_within(LEFT, TOP + 2.6, tables.title(cards[0], language), Font(13, True), room)
    words, font = warning(cards, language), Font(8, True, RED)
    warning_room = min(font.width(words), 0.62 * room)
    page.text_within(LEFT, TOP + 7.9, tables.subtitle(cards, language), Font(8), room - warning_room - 3 * bool(words))
    if words:
        page.text_within(LEFT + room, TOP + 7.9, words, font, warning_room + 0.1, "right")
    page.text_within(LEFT, TOP + 11.7, _figures(cards, language), Font(8), room)
    for index, key in enumerate(("approved", "drawn_up", "date") if signed else ()):
        y = TOP + 2.2 + 4.7 * index
        page.text_within(RIGHT - _SIGNATURES, y, say(key, language), Font(7, colour=GREY), 18)
        page.line([(RIGHT - _SIGNATURES + 19, y + 1.2), (RIGHT, y + 1.2)], Pen(0.3, GREY))
    page.line([(LEFT, TOP + 14.3), (RIGHT, TOP + 14.3)], Pen(0.9))


def _figures(cards: Sequence[CardRecord], language: str) -> str:
    """Mass, time and energy, so that a loose page still says which train it is for."""

    def of(card: CardRecord) -> str:
        summary = card.summary
        used = (
            f"{number(summary.used, 0 if abs(summary.used) >= 100 else 1, language)} {tables.unit(summary, language)}"
        )
        mass = tables.mass_label(card, language)
        if summary.rehearsal_holds and summary.mass_band_t:
            mass += f" ({mass_band(summary, language)})"
        return f"{mass}{': ' if mass else ''}{duration(summary.time_s)}, {used}"

    return "  ·  ".join(of(card) for card in cards)


def foot(page: Page, language: str, page_number: int, pages: int, m_per_mm: float | None) -> None:
    parts = [say("page", language, page=page_number, pages=pages)]
    if m_per_mm is not None:
        length = f"1 {say('km', language)}" if m_per_mm == 100 else f"{number(10 * m_per_mm)} {say('m', language)}"
        parts.insert(0, say("scale", language, length=length))
    right = page.text(RIGHT, BOTTOM - 1.3, "  ·  ".join(parts), Font(7), "right")
    page.text_within(LEFT, BOTTOM - 1.3, say("advisory", language), SMALL, right.left - LEFT - 4)


def key(page: Page, cards: Sequence[CardRecord], language: str, top: float, remarks: Sequence[str]) -> None:
    """The patterns, lines and signs that this sheet uses in one row, and the remarks in another."""
    route, train_m = cards[0].route, max(card.route.train_length_m for card in cards)
    used = {pattern_of(row) for card in cards for row in instructions(card)}
    patterns = [pattern for pattern in _PATTERNS if pattern in used]
    patterns += ["neutral"] * any(kind == "neutral" for kind, _, _ in route.marks)
    pens = {"legend_limit": LIMIT_PEN} if route.limits_kmh else {}
    if train_m and len({limit for _, limit in route.limits_kmh}) > 1:
        pens["legend_tail"] = TAIL_PEN
    if braking_caps(cards):
        pens["legend_cap"] = CAP_PEN
    signs = [kind for kind in ("signal", "crossing", "detector") if any(kind == thing[0] for thing in route.objects)]
    texts = {name: say(name, language, length=number(train_m)) for name in (*patterns, *pens, *signs)}
    sample, gap, font = 6.0, 3.0, Font()
    room = RIGHT - LEFT - (sample + 1.2 + gap) * len(texts) + gap
    font = font.scaled(min(1, room / sum(font.width(text) for text in texts.values())))
    x, y = LEFT, top + 3
    for name, text in texts.items():
        if name in pens:
            page.line([(x, y), (x + sample, y)], pens[name])
            if pens[name] is LIMIT_PEN:
                paint(page, Box(x, y - 1.2, x + sample, y), "limit")
        elif name in patterns:
            paint(page, swatch := Box(x, y - 1.4, x + sample, y + 1.4), name)
            page.frame(swatch, FRAME)
        else:
            draw_sign(page, name, x + sample - 1, y + 1.8)
        x = page.text(x + sample + 1.2, y, text, font).right + gap
    page.text_within(LEFT, y + 3.6, "     ".join(say(remark, language) for remark in remarks), Font(), RIGHT - LEFT)
