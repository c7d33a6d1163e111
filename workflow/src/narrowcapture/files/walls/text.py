"""Walls as text: plain points, rings, napari's shapes, Xenium's boundaries, Cellpose's outlines."""

import math
import re
from itertools import islice, pairwise

import numpy as np

from narrowcapture.arrays import Real
from narrowcapture.errors import InputError
from narrowcapture.files.atomic import PathLike
from narrowcapture.files.columns import Columns, Request, read_columns
from narrowcapture.files.text import read_lines
from narrowcapture.files.walls.cell import Cell, nested, oval
from narrowcapture.headings import roles
from narrowcapture.limits import MAX_SPOTS

MOST_BREAKS = 50  # stray blank lines within one ring
_CELLPOSE = re.compile(r"\s*(\d+\s*,\s*\d+\s*,\s*)*\d+\s*,\s*\d+[\s,]*")


def is_cellpose(path: PathLike) -> bool:
    """Whether every line is x,y,x,y,… in whole pixels, and some make a polygon."""
    lines = [line for line in islice(read_lines(path), 50) if line.strip()]
    longest = max((len(re.findall(r"\d+", line)) for line in lines), default=0)
    return longest >= 6 and all(map(_CELLPOSE.fullmatch, lines))


def cellpose_cells(path: PathLike) -> list[Cell]:
    """A cell's id is the number of its line, which is its label in the mask."""
    cells = []
    for number, line in enumerate(read_lines(path), 1):
        if line.strip() and not _CELLPOSE.fullmatch(line):
            raise InputError(f"line {number} is not a list x,y,x,y,… like the others")
        if line.strip():
            points = np.array(re.findall(r"\d+", line), float).reshape(-1, 2)
            cells.append(Cell(str(number), [[points]]))
    return cells


def table_cells(path: PathLike) -> list[Cell]:
    table = read_columns(path, Request(texts=_text_columns, limit=MAX_SPOTS))
    points = np.column_stack([table.numbers["x"], table.numbers["y"]])
    plain = not re.search("vertex|axis", table.headings["x"].casefold())
    groups = _groups(table, plain)
    cells = []
    for name, rows in groups.items():
        kind = table.texts["kind"][rows[0]] if "kind" in table.texts else "polygon"
        if kind == "ellipse" and len(rows) == 4:  # the corners of its box
            a, b, c, _ = points[rows]
            cells.append(Cell(name, [[oval((a + c) / 2, (b - a) / 2, (c - b) / 2)]]))
        elif kind in ("polygon", "rectangle"):
            rings = _rings(points[rows], table.lines[rows])
            parts = nested(rings) if len(rings) > 1 else [rings]
            if name:
                cells.append(Cell(name, parts, may_be_smooth=plain, from_image=not plain))
            else:
                cells += [
                    Cell(str(k), [part], None, plain, not plain) for k, part in enumerate(parts, 1)
                ]
    for cell in cells:
        cell.doubts += [note.partition("; --where")[0] for note in table.notes]
    return cells


def _text_columns(header: list[str]) -> dict[str, int]:
    found = {f"cell {k}": k for k in roles(header).get("cell", ())}
    return found | ({"kind": header.index("shape-type")} if "shape-type" in header else {})


def _groups(table: Columns, plain: bool) -> dict[str, list[int]]:
    """The rows of each cell. In plain points a column of ids may just count or label the rows."""
    for column, names in table.texts.items():
        groups: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            groups.setdefault(name, []).append(row)
        sizes = [*map(len, groups.values())]
        if (
            column != "kind"
            and max(sizes) >= 3
            and (not plain or (min(sizes) >= 3 and len(sizes) > 1))
        ):
            return groups
    return {"": list(range(len(table.lines)))}


def _rings(points: Real, lines: np.ndarray) -> list[Real]:
    """Split at blank lines, and where a ring has closed on its first point and another follows."""
    gaps = np.diff(lines)
    blocks = np.split(points, 1 + np.flatnonzero(gaps > gaps.min(initial=2**62)))
    if not all(map(_is_closed, blocks)):
        blocks = _without_stray_breaks(blocks)
    return [ring for block in blocks for ring in _closed_rings(block)]


def _is_closed(block: Real) -> bool:
    """Whether it ends about a step from where it began."""
    steps = np.hypot(*(np.roll(block, -1, axis=0) - block).T)
    return len(block) > 2 and steps[-1] <= 2 * steps[:-1].max()


def _without_stray_breaks(blocks: list[Real]) -> list[Real]:
    """Some blank lines lie within a ring. Join blocks into the rings of least total perimeter."""
    counts = np.cumsum([0, *map(len, blocks)])
    joins = np.cumsum([0, *(math.dist(a[-1], b[0]) for a, b in pairwise(blocks))])
    shortest, begins = [0.0], [0]  # for the first k blocks; and where their last ring begins
    for end in range(1, len(blocks) + 1):
        lengths = {
            start: shortest[start]
            + joins[end - 1]
            - joins[start]
            + math.dist(blocks[start][0], blocks[end - 1][-1])
            for start in (0, *range(max(1, end - MOST_BREAKS), end))
            if counts[end] - counts[start] > 2
        }
        begins.append(min(lengths, key=lengths.__getitem__, default=0))
        shortest.append(lengths.get(begins[-1], math.inf))
    rings, end = [], len(blocks)
    while end:
        rings.append(np.concatenate(blocks[begins[end] : end]))
        end = begins[end]
    return rings[::-1]


def _closed_rings(points: Real) -> list[Real]:
    """The rings, if the points are wholly made of rings that each repeat their first point."""
    rings, rest = [], points
    while len(rest):
        again = 3 + np.flatnonzero((rest[3:] == rest[0]).all(axis=1))
        if not len(again):
            return [points]
        rings.append(rest[: again[0] + 1])
        rest = rest[again[0] + 1 :]
    return rings if len(rings) > 1 else [points]
