"""Trap files and outline files."""

import re

import numpy as np
import shapely

from narrowcapture.arrays import Real
from narrowcapture.errors import InputError
from narrowcapture.files.atomic import PathLike, write
from narrowcapture.files.delimited import Table, find_table
from narrowcapture.files.text import may_group_thousands, parse_number, read_text
from narrowcapture.headings import meaning
from narrowcapture.limits import MAX_EVALUATE, MAX_OUTLINE, positive


def read_traps(path: PathLike, radius: float | None = None) -> tuple[Real, Real]:
    """Centres (N, 2) and radii (N,). `radius` serves a file that has positions only."""
    columns = _read(path, ("x", "y", "radius", "diameter"), MAX_EVALUATE)
    radii = columns["diameter"] / 2 if "diameter" in columns else None
    radii = columns.get("radius", radii)
    if radii is None and radius is None:
        raise InputError(f"{path} has no radius column: add one, or give a radius (--radius)")
    if radii is not None and radius is not None:
        raise InputError(f"{path} has its own radii: remove that column, or give no radius")
    if radii is None:
        radii = np.full(len(columns["x"]), positive(radius, "the radius"))
    return np.column_stack([columns["x"], columns["y"]]), radii


def read_outline(path: PathLike) -> Real:
    """The points (M, 2) of an outline file."""
    columns = _read(path, ("x", "y"), MAX_OUTLINE)
    return np.column_stack([columns["x"], columns["y"]])


def write_traps(path: PathLike, centres: Real, radii: Real) -> None:
    """A trap file that reads back to the last bit."""
    rows = np.column_stack([centres, radii]).tolist()
    write(path, "x,y,radius\n" + "".join(f"{x!r},{y!r},{r!r}\n" for x, y, r in rows))


def _read(path: PathLike, roles: tuple[str, ...], limit: int) -> dict[str, Real]:
    text = read_text(path)
    try:
        if text.count("\n") > 3 * limit and len(re.findall(r"\d.*", text)) > 3 * limit:
            raise InputError(f"its rows are past the limit of {limit:,}")
        table = find_table(text)
        if not table.rows:
            raise InputError("there are no rows under the header")
        if len(table.rows) > limit:
            raise InputError(f"{len(table.rows):,} rows are past the limit of {limit:,}")
        places = _named(table.header, roles) if table.header else _unnamed(table, roles[:3])
        return _numbers(table, places)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _named(header: list[str], roles: tuple[str, ...]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, heading in enumerate(header):
        role = meaning(heading)[0]
        if role in places:
            raise InputError(f"columns {header[places[role]]!r} and {heading!r} both give {role}")
        if role in roles:
            places[role] = place
    if len({meaning(header[place])[1] for place in places.values()} - {None}) > 1:
        headings = ", ".join(header[place] for place in places.values())
        raise InputError(f"the columns {headings} have different units: convert them to one")
    return places


def _unnamed(table: Table, roles: tuple[str, ...]) -> dict[str, int]:
    """Columns x, y and perhaps radius, after an index column if it is plainly one."""
    filled = [place for place, cell in enumerate(next(iter(table.rows.values()))) if cell]
    filled = list(range(filled[0], filled[-1] + 1))
    leading = [parse_number("".join(row[filled[0] :][:1])) for row in table.rows.values()]
    counts = any(leading == list(range(start, start + len(leading))) for start in (0, 1))
    if counts and len(filled) == len(roles) + 1:
        filled = filled[1:]
    elif len(filled) > len(roles) or (counts and len(filled) == 3 and len(leading) > 2):
        raise InputError(
            f"with no header, the meaning of the {len(filled)} columns is unclear: "
            f"add a first line such as {table.separator.join(roles)!r}"
        )
    return dict(zip(roles, filled, strict=False))


def _numbers(table: Table, places: dict[str, int]) -> dict[str, Real]:
    width = len(table.header) if table.header else max(places.values()) + 1
    columns: dict[str, list[float]] = {role: [] for role in places}
    marked: dict[str, list[tuple[int, str]]] = {",": [], ".": []}
    for line, row in table.rows.items():
        if row == table.header:  # files joined end to end
            continue
        if any(row[width:]) or (table.separator == " " and len(row) < width):
            hint = "; are decimal commas mixed with comma separators?" * (table.separator == ",")
            raise InputError(f"line {line} has {len(row)} cells, not {width}{hint}")
        for role, place in places.items():
            cell = row[place] if place < len(row) else ""
            value = parse_number(cell)
            if value is None or not np.isfinite(value):
                problem = f"is {cell[:40]!r}, not a finite number" if cell else "is missing"
                raise InputError(f"line {line}: {role} {problem}")
            if role in ("radius", "diameter") and value <= 0:
                raise InputError(f"line {line}: {role} must be positive, not {cell}")
            columns[role].append(value)
            for mark in marked.keys() & set(cell):
                marked[mark].append((line, cell))
    _check_decimal_marks(marked[","], marked["."], table.separator)
    return {role: np.array(values) for role, values in columns.items()}


def _check_decimal_marks(
    commas: list[tuple[int, str]], points: list[tuple[int, str]], separator: str
) -> None:
    """Refuse commas that might be grouping thousands."""
    if commas and points:
        raise InputError(
            f"line {commas[0][0]} has {commas[0][1]} but line {points[0][0]} has {points[0][1]}: "
            "use one decimal mark throughout, and no thousands separators"
        )
    if commas and separator != ";" and all(may_group_thousands(cell) for _, cell in commas):
        raise InputError(
            f"line {commas[0][0]}: the comma in {commas[0][1]} may mark decimals or thousands; "
            "use decimal points, and no thousands separators"
        )


def read_rings(path: PathLike) -> list[Real]:
    """The outline's points, and then its holes: rings are separated by a blank line."""
    points = read_outline(path)
    lines = np.array(list(find_table(read_text(path)).rows))
    rings = np.split(points, 1 + np.flatnonzero(np.diff(lines) > 1))
    outer = shapely.Polygon(rings[0]) if len(rings[0]) > 2 else shapely.Polygon()
    nested = all(len(ring) > 2 and shapely.contains_xy(outer, ring).all() for ring in rings[1:])
    return rings if nested else [points]
