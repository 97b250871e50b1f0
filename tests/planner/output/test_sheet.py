import io
import re
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import made_cards
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from coastpoint.planner import plan
from coastpoint.planner.output import render
from coastpoint.planner.output.figures import drawing
from coastpoint.planner.output.instructions import instructions, label
from coastpoint.planner.output.sheet import draw
from coastpoint.planner.output.sheet.band import posts
from coastpoint.planner.output.sheet.page import RIGHT, Box, Font, Page
from coastpoint.planner.output.sheet.patterns import paint
from coastpoint.planner.output.sheet.strip import START, Label, Strip, spread
from coastpoint.planner.output.sheet.track import Grades
from coastpoint.planner.output.tables import passing_time, start_of


def measured(page):
    """Each text with its box in mm from the bottom left, as the renderer finds it and not as the layout meant it."""
    with drawing():
        page.set_dpi(254)
        renderer = FigureCanvasAgg(page).get_renderer()
        return [(text.get_text(), text.get_window_extent(renderer).extents / 10) for text in page.texts]


def overlaps(page):
    texts, boxes = zip(*measured(page), strict=True)
    left, bottom, right, top = np.array(boxes).T
    meet = (left[:, None] < right) & (left < right[:, None]) & (bottom[:, None] < top) & (bottom < top[:, None])
    outside = (left < 6) | (right > 291) | (bottom < 6) | (top > 204)
    clashes = [(texts[i], texts[j]) for i, j in np.argwhere(np.triu(meet, 1))]
    return clashes + [(texts[i], "the margin") for i in np.flatnonzero(outside)]


def awkward():
    """Names that are markup or endless, at places a metre apart, on rough gradients."""
    names = ["$\\nosuch{$", "<b>&amp;", "Щ" * 300, "", "a\nb\x07", "东京"]
    card = made_cards.short(stations=[(name, 9000 + i) for i, name in enumerate(names)], grade_every_m=20)
    return replace(card, train="W" * 400, notes=["word " * 400, "x" * 500])


def empty_wagons():
    limits = [(0, 80), (5000, 56.7), (5050, 80)]
    return [made_cards.short(), made_cards.short(mass_t=1200, limits=limits)]


CASES = {
    "the example": (lambda: [plan()], "en"),
    "metro": (lambda: [made_cards.metro()], "uk"),
    "sawtooth": (lambda: [made_cards.sawtooth()], "ru"),
    "200 km": (lambda: [made_cards.long_line()], "en"),
    "four masses": (lambda: [made_cards.long_line(mass_t, blocks=2) for mass_t in (8000, 6300, 4000, 2500)], "ru"),
    "six masses": (lambda: [made_cards.short(mass_t=mass_t) for mass_t in range(6000, 0, -1000)], "uk"),
    "two sets of limits": (empty_wagons, "ru"),
    "awkward": (lambda: [awkward()], "en"),
    "100 m": (lambda: [made_cards.made_card([(60, "traction", 20, {}), (40, "air_brake", 0, {})])], "en"),
}


@pytest.fixture(scope="module", params=CASES)
def sheet(request):
    make, language = CASES[request.param]
    cards = make()
    return cards, language, draw(cards, language)


def test_no_text_overlaps_or_leaves_the_printable_page(sheet):
    for page in sheet[2]:
        assert page.get_size_inches() * 25.4 == pytest.approx([297, 210])
        assert overlaps(page) == []
        assert min(text.get_fontsize() for text in page.texts) >= 4


def test_every_instruction_time_and_limit_is_on_the_strips(sheet):
    cards, language, pages = sheet
    texts = [text.get_text() for page in pages for text in page.texts]
    flags = set(pairwise(texts))
    for card in cards:
        rows = instructions(card)
        assert {(label(row, language), start_of(card, rows, i, language)) for i, row in enumerate(rows)} <= flags
        assert {passing_time(card, station) for station in card.stations} <= set(texts)
        assert {str(int(limit + 1e-6)) for _, limit in card.route.limits_kmh} <= set(texts)


def test_the_measurement_finds_an_overlap():
    page = Page()
    with drawing():
        page.text(50, 50, "coast", Font())
        page.text(55, 51, "brake", Font())
    assert overlaps(page.finished()) == [("coast", "brake")]


def test_a_short_run_takes_one_page_and_a_long_one_a_centimetre_to_the_kilometre():
    assert len(draw([made_cards.short()], "en")) == 1
    pages = draw([made_cards.long_line(blocks=4)], "en")  # 69 km
    feet = [text.get_text() for page in pages for text in page.texts if " of " in text.get_text()[-7:]]
    assert [foot.startswith("1 cm = 1 km") for foot in feet] == [True] * 3 + [False] * (len(pages) - 3)


def test_a_flag_stands_at_its_kilometre():
    [page] = draw([made_cards.short()], "en")
    boxes = measured(page)
    seven, eight = (next((box[0] + box[2]) / 2 for text, box in boxes if text == km) for km in "78")
    flag = next(box[0] for text, box in boxes if text == "7.5")
    assert flag == pytest.approx((seven + eight) / 2, abs=0.7)


def test_kilometre_posts_follow_falling_chainage_and_its_jumps():
    card = made_cards.short(chainage=[(0.0, 10.5, -1e-3), (2000.0, 87.8, 1 / 2000)])
    found = sorted((x - START, km) for x, km in posts(card, Strip(0, 5000, 100, True), 1.0))
    assert np.array(found) == pytest.approx(np.array([(5, 10), (15, 9), (24, 88), (44, 89)]))


def test_grades_too_short_to_show_become_means_that_keep_the_height():
    card = made_cards.short(grade_every_m=20)
    shown = list(Grades([card], "en").shown(100))
    starts, grades = np.array(card.route.gradients_permille).T
    assert len(shown) < 20 and all(element.mean for element in shown)
    rise = sum((element.to_m - element.from_m) * element.grade_permille for element in shown)
    assert rise == pytest.approx(np.diff(np.r_[starts, 19_500]) @ grades)


def test_regimes_differ_after_a_black_and_white_copy():
    page, regimes = Page(), ["traction", "hold", "coast", "electric_brake", "air_brake"]
    for index, regime in enumerate(regimes):
        paint(page, Box(0, 10 * index, 50, 10 * index + 3.8), regime)
    canvas = FigureCanvasAgg(page.finished())
    canvas.figure.set_dpi(254)
    canvas.draw()
    black = np.array(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("L")) < 128
    shares = sorted(black[100 * index + 2 : 100 * index + 36, 10:490].mean() for index in range(5))
    assert min(np.diff(shares)) > 0.05, shares


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(START, RIGHT), st.integers(1, 25), st.booleans()), min_size=1, max_size=60))
def test_spread_labels_keep_their_order_and_stay_apart_on_the_page(wishes):
    labels = [Label(x, (("W" * letters, Font()),), centred) for x, letters, centred in sorted(wishes)]
    lefts, scale, _ = spread(labels)
    rights = [left + scale * label.width for left, label in zip(lefts, labels, strict=True)]
    assert lefts[0] >= START - 1e-6 and rights[-1] <= RIGHT + 1e-6
    assert all(right < left for right, left in zip(rights, lefts[1:], strict=False))


def test_each_drawn_format_is_valid_and_the_same_every_time():
    card = made_cards.short(stations=[("$\\nosuch{$ <b> -->", 0)])
    pdf = render(card, ".pdf")
    assert re.search(rb"/MediaBox \[ 0 0 841\.8\d* 595\.2\d* \]", pdf)
    assert pdf == render(card, "PDF")
    assert ElementTree.fromstring(render(card, ".svg")).get("width").startswith("841.8")
    assert Image.open(io.BytesIO(render(card, ".png"))).size == (1987, 1405)
