"""The pens of the trains' curves, and the pattern of each regime."""

from ...card_record import Instruction
from .page import BLUE, INK, PALE, RED, Box, Page, Pen

# One for each train on a sheet
CURVE_PENS = (
    Pen(1.2, INK, layer=5),
    Pen(1.0, BLUE, (4, 1.6), 5),
    Pen(1.1, "#1b6b35", (1, 1.2), 5),
    Pen(0.9, "#6a3d9a", (6, 1.5, 1, 1.5), 5),
)


def pattern_of(row: Instruction) -> str:
    return "hold_brake" if row.held_by in ("electric_brake", "air_brake") else row.regime


def paint(page: Page, box: Box, pattern: str) -> None:
    """A regime, a neutral section or the fringe of a limit. Coasting is left blank, as on depots' own cards."""
    if pattern == "traction":
        page.fill(box, RED)
    elif pattern in ("hold", "hold_brake"):
        page.fill(box, "#e9b96e" if pattern == "hold" else "#cfdcf2")
        if pattern == "hold_brake":
            page.hatch(box, Pen(0.5, BLUE), 2.2, rising=False)
        page.line([(box.left, (box.top + box.bottom) / 2), (box.right, (box.top + box.bottom) / 2)], Pen(0.8))
    elif pattern == "electric_brake":
        page.hatch(box, Pen(1.0, BLUE), 1.3)
    elif pattern == "air_brake":
        page.fill(box, PALE)
        page.hatch(box, Pen(0.55), 1.1)
        page.hatch(box, Pen(0.55), 1.1, rising=False)
    elif pattern == "limit":
        page.hatch(box, Pen(0.4, RED), 1.2)
    elif pattern == "neutral":
        page.fill(box, "#c8c8c8")
