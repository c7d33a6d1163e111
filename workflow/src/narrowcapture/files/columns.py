"""The one table reader: from a text file or workbook to the numbers in the wanted columns."""

import math
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from narrowcapture.arrays import Real
from narrowcapture.errors import InputError
from narrowcapture.files.archives import opening_bytes
from narrowcapture.files.atomic import PathLike
from narrowcapture.files.delimited import NAME_THEM, PREAMBLE, NoTable, Table, find_table, place_of
from narrowcapture.files.rows import Where, selected, without_summaries
from narrowcapture.files.text import may_group_thousands, parse_number, read_lines, tidy
from narrowcapture.headings import roles, unit

SIZES = ("radius", "diameter", "area")  # the first that a table has gives the radius


@dataclass(frozen=True)
class Request:
    """What to take from a table."""

    sizes: bool = False  # whether the table may have a radius
    parse_sizes: bool = False  # whether its values are wanted
    named: Sequence[str] = ()  # the user's names, or numbers, for x, y and perhaps the radius
    where: Where = field(default_factory=dict)
    texts: Callable[[list[str]], Mapping[str, int]] = lambda header: {}  # other columns, as text
    limit: int = 0  # of rows
    advice: str = ""  # for a table that has more


@dataclass
class Columns:
    """What was taken, by role."""

    numbers: dict[str, Real]
    texts: dict[str, list[str]]
    lines: np.ndarray
    headings: dict[str, str]  # of the columns that were used
    header: list[str]
    notes: list[str]
    unit: str | None


def read_columns(path: PathLike, request: Request) -> Columns:
    if not opening_bytes(path).startswith(b"PK\x03\x04"):
        return _read(read_lines(path), request)
    from narrowcapture.files.workbook import sheets  # openpyxl is slow to import

    first, chosen, refusal = None, "", NoTable("the workbook has no sheet")
    for name, lines in sheets(path):
        try:
            if first is None:
                first, chosen = _read(lines, request), name
            elif find_table(lines, request.named).headers:
                first.notes.append(f"only the sheet {chosen!r} is read, and not {name!r}")
        except NoTable as error:
            refusal = error
    if first is None:
        raise refusal
    return first


def _read(text: Iterable[str], request: Request) -> Columns:
    table = find_table(text, request.named)
    opening = list(islice(table.rows, PREAMBLE))
    if not opening:
        raise NoTable("there are no rows under the header")
    table = replace(table, rows=chain(opening, table.rows))
    notes: list[str] = []
    header = table.headers[0] if table.headers else []
    if request.named:
        places = _as_named(table, request.named, len(opening[0][1]))
    elif header:
        places = {role: _only(header, role) for role in "xy"}
    else:
        places = _by_position([row for _, row in opening], request.sizes, table.separator)
    if request.sizes and not places.keys() & set(SIZES):
        places |= _size_by_heading(header, ambiguous_is_fine=not request.parse_sizes)
    parsed = places if request.parse_sizes else {role: places[role] for role in "xy"}

    if request.sizes and "reactivity" in roles(header):
        parsed, places = (
            {**d, "reactivity": _only(header, "reactivity")} for d in (parsed, places)
        )
    width = len(header) or max(*places.values(), len(opening[0][1]) - 1 if request.named else 0) + 1
    rows = selected(_checked(table, width), table.headers, request.where)
    rows = without_summaries(rows, notes, {place_of(name, table.headers) for name in request.where})
    found = roles(header)
    depths = {header[k]: k for role in ("z", "frame") for k in found.get(role, ())}
    columns = _collect(rows, parsed, request.texts(header), depths, request, table.separator)
    columns.header, columns.unit = header, _common_unit(table.headers, parsed)
    columns.headings = {
        role: header[k] if header else f"column {k + 1}" for role, k in places.items()
    }
    columns.notes += notes
    return columns


def _as_named(table: Table, named: Sequence[str], width: int) -> dict[str, int]:
    places = []
    for name in named:
        place = place_of(name, table.headers)
        if place is None and name.isdecimal() and 1 <= int(name) <= width:
            place = int(name) - 1
        if place is None:
            raise InputError(f"there is no column {name!r} among the {width}")
        places.append(place)
    if len(set(places)) < len(places):
        raise InputError("--columns names one column twice")
    size = roles([table.headers[0][places[-1]]]).keys() & set(SIZES) if table.headers else set()
    return dict(zip(["x", "y", *(size or ["radius"])], places, strict=False))


def _only(header: list[str], role: str) -> int:
    first, *others = roles(header)[role]
    if others:
        both = f"{header[first]!r} and {header[others[0]]!r}"
        raise InputError(f"columns {both} both give {role}; {NAME_THEM}")
    return first


def _size_by_heading(header: list[str], ambiguous_is_fine: bool) -> dict[str, int]:
    found = roles(header)
    if any(re.fullmatch("centroid.?2", heading) for heading in header):
        found.pop("area", None)  # scikit-image calls a volume so
    best = [role for role in SIZES if role in found][:1]
    return {role: found[role][0] if ambiguous_is_fine else _only(header, role) for role in best}


def _by_position(rows: list[list[str]], sizes: bool, separator: str) -> dict[str, int]:
    """Columns x, y and perhaps radius, after an index column if it is plainly one."""
    wanted = ("x", "y", "radius")[: 2 + sizes]
    filled = [place for place, cell in enumerate(rows[0]) if tidy(cell)]
    filled = list(range(filled[0], filled[-1] + 1))
    leading = [parse_number("".join(row[filled[0] :][:1])) for row in rows]
    counts = any(leading == list(range(start, start + len(leading))) for start in (0, 1))
    if counts and len(filled) == len(wanted) + 1:
        filled = filled[1:]
    elif len(filled) > len(wanted) or (counts and len(filled) == 3 and len(leading) > 2):
        raise InputError(
            f"with no header, the meaning of the {len(filled)} columns is unclear: add a first "
            f"line such as {separator.join(wanted)!r}"
            + ", or give their numbers, as in --columns 1 2"
            * sizes
        )
    return dict(zip(wanted, filled, strict=False))


def _common_unit(headers: list[list[str]], places: dict[str, int]) -> str | None:
    lengths = [k for role, k in places.items() if role != "reactivity"]
    cells = [header[k] for header in headers for k in lengths if k < len(header)]
    units = {found for cell in cells if (found := unit(cell))}
    if len(units) > 1:
        raise InputError(
            f"the columns {', '.join(cells)} have different units: convert them to one"
        )
    return units.pop() if units else None


def _checked(table: Table, width: int) -> Iterator[tuple[int, list[str]]]:
    """The rows, each filled out to `width`, without the header where files were joined."""
    endings = {header[-1] for header in table.headers}
    for line, row in table.rows:
        if len(row) != width:
            if any(map(tidy, row[width:])) or (table.separator == " " and len(row) < width):
                hint = "; are decimal commas mixed with comma separators?" * (
                    table.separator == ","
                )
                raise InputError(f"line {line} has {len(row)} cells, not {width}{hint}")
            row = (row + [""] * width)[:width]
        if not (row[-1].strip() in endings and [*map(tidy, row)] in table.headers):
            yield line, row


def _collect(
    rows: Iterator[tuple[int, list[str]]],
    places: dict[str, int],
    texts: Mapping[str, int],
    depths: dict[str, int],
    request: Request,
    separator: str,
) -> Columns:
    """Parse the cells. A z or a frame is only watched, to see whether it varies."""
    numbers, lines = {role: array("d") for role in places}, array("q")
    words: dict[str, list[str]] = {name: [] for name in texts}
    seen: dict[str, set[str]] = {name: set() for name in depths}
    marks = _DecimalMarks()
    for line, row in rows:
        for role, place in places.items():
            numbers[role].append(marks.number(row[place], line, role))
        for name, place in texts.items():
            words[name].append(row[place].strip())
        for name, place in depths.items():
            if len(seen[name]) < 10:
                seen[name].add(row[place])
        lines.append(line)
        if len(lines) > request.limit:
            raise InputError(f"its rows are past the limit of {request.limit:,}{request.advice}")
    if not lines:
        raise InputError("there are no rows under the header")
    marks.check(separator)
    notes = [
        f"the column {name!r} varies, and is ignored: all rows are put in one plane and one "
        f"moment; --where {name}=VALUE picks one"
        for name, values in seen.items()
        if len({tidy(v) if parse_number(v) is None else parse_number(v) for v in values}) > 1
    ]
    arrays = {role: np.array(values) for role, values in numbers.items()}
    return Columns(arrays, words, np.array(lines), {}, [], notes, None)


class _DecimalMarks:
    """Parses numbers, and refuses commas that might be grouping thousands."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}
        self._decimal_comma = False

    def number(self, cell: str, line: int, role: str) -> float:
        try:
            value = float(cell) if cell.isascii() and "_" not in cell else parse_number(cell)
        except ValueError:
            value = parse_number(cell)
        if role == "reactivity" and tidy(cell).lower() in ("inf", "infinity", "∞"):
            return math.inf
        if value is None or not math.isfinite(value):
            problem = f"is {tidy(cell)[:40]!r}, not a finite number" if tidy(cell) else "is missing"
            raise InputError(f"line {line}: {role} {problem}")
        if value <= 0 and role not in ("x", "y"):
            option = "--reactivity" if role == "reactivity" else "--radius"
            raise InputError(
                f"line {line}: {role} must be positive, not {tidy(cell)}; see {option}"
            )
        if "," in cell:
            self._first.setdefault(",", (line, tidy(cell)))
            self._decimal_comma = self._decimal_comma or not may_group_thousands(tidy(cell))
        elif "." not in self._first and "." in cell:
            self._first["."] = line, tidy(cell)
        return value

    def check(self, separator: str) -> None:
        if "," not in self._first:
            return
        line, cell = self._first[","]
        if "." in self._first:
            raise InputError(
                f"line {line} has {cell} but line {self._first['.'][0]} has {self._first['.'][1]}: "
                "use one decimal mark throughout, and no thousands separators"
            )
        if separator != ";" and not self._decimal_comma:
            raise InputError(
                f"line {line}: the comma in {cell} may mark decimals or thousands; "
                "use decimal points, and no thousands separators"
            )
