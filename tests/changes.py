"""Every single change to a document or a table, for the tests that nothing of a file is lost."""

import copy


def altered(value, rng):
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return "zq" + value[::-1]
    return value + 1 if isinstance(value, int) and abs(value) < 40 else value * rng.choice((0.93, 1.06)) or 1


def parts(node, path=()):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield (*path, key), value
        if isinstance(value, dict | list):
            yield from parts(value, (*path, key))


def with_change(document, path, change):
    node = document = copy.deepcopy(document)
    for key in path[:-1]:
        node = node[key]
    change(node, path[-1])
    return document


def table_changes(rows, rng, data):
    """(row, column, what was done, the new rows). `data(row, column)` tells figures from a form's blank frame."""
    width = max(map(len, rows))
    rows = [[*row, *[None] * (width - len(row))] for row in rows]
    for r, row in enumerate(rows):
        cells = [c for c, cell in enumerate(row) if cell is not None and data(r, c)]
        for c in cells:
            implied = row[c] == 0 or (
                isinstance(row[c], str) and row[c] == rows[r - 1][c]
            )  # an empty cell says the same
            for new in [altered(row[c], rng)] + [None] * (not implied):
                yield r, c, new, [*rows[:r], [*row[:c], new, *row[c + 1 :]], *rows[r + 1 :]]
        if cells:
            yield r, None, "dropped", rows[:r] + rows[r + 1 :]
            yield None, None, f"a remark after row {r}", [*rows[: r + 1], ["zq", 77], *rows[r + 1 :]]
            yield r, None, "a cell beside it", [*rows[:r], [*row, 77], *rows[r + 1 :]]
    for c in range(width):
        if any(row[c] is not None and data(r, c) for r, row in enumerate(rows) if r):
            yield None, c, "dropped", [row[:c] + row[c + 1 :] for row in rows]
    yield None, None, "a new column", [[*row, 77 if r else "zq"] for r, row in enumerate(rows)]
