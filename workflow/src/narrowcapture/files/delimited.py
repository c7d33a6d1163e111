"""Find the table in a text file: its separator, its header if it has one, and its rows."""

import csv
import re
import unicodedata
from dataclasses import dataclass

from narrowcapture.errors import InputError
from narrowcapture.files.text import parse_number, tidy

SEPARATORS = ("\t", ";", ",", "|", " ")
PREAMBLE = 200  # lines within which the table must start
_COMMENT = re.compile(r"\s*(#|%|//)+")
_UNIT = re.compile(r"[(\[](.*?)[)\]]|[\s_/]+(?:in\s+)?([nμumc]?m|px|pixels?|microns?)$")
_FILLER = re.compile(r"cent(re|er|roid)|pos(ition)?|coord(inate)?|trap|[\W_]")
_ROLES = {
    "x": ("x", "xc"),
    "y": ("y", "yc"),
    "radius": ("radius", "radii", "r", "rad", "eps", "epsilon", "ε"),
    "diameter": ("diameter",),
}


@dataclass(frozen=True)
class Table:
    """Cells as text. Rows are keyed by their line number."""

    separator: str
    header: list[str] | None
    rows: dict[int, list[str]]


def meaning(heading: str) -> tuple[str | None, str | None]:
    """The role (x, y, radius, diameter) and the unit that a column's heading names."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    unit = _UNIT.search(text)
    name = _FILLER.sub("", _UNIT.sub("", text))
    role = next((role for role, names in _ROLES.items() if name in names), None)
    return role, re.sub(
        "^(μm|microns?)$", "um", (unit[1] or unit[2] or "").strip()
    ) if unit else None


def find_table(text: str) -> Table:
    """The table under the first line that names x and y; failing that, the one of bare numbers."""
    lines = {k: line for k, line in enumerate(text.split("\n"), 1) if tidy(line).strip(',;|" \t')}
    data = {k: line for k, line in lines.items() if not _COMMENT.match(line)}
    opening = list(lines)[:PREAMBLE]
    first = next((k for k in opening if k in data and _numeric_separator(data[k])), None)

    headers = [
        (k, separator, cells)
        for k in opening
        if first is None or k < first
        for separator in SEPARATORS
        if _is_header(
            cells := _split(_COMMENT.sub("", lines[k], 1) if k not in data else lines[k], separator)
        )
    ]
    if headers:  # a title or comment may mention x and y too: take the nearest to the numbers
        line, separator, header = min(headers, key=lambda found: (found[0] not in data, -found[0]))
        below = {k: row for k, row in data.items() if k > line}
        if line not in data and first:  # numpy.savetxt's header need not use the rows' separator
            separator = _numeric_separator(data[first]) or separator
        return Table(separator, header, _rows(below, separator))

    if first is None:
        raise InputError("found neither a header with the columns x and y nor rows of numbers")
    separator = _numeric_separator(data[first]) or ","
    rows = _rows(data, separator)
    width = len(rows[first])
    for line in [k for k in rows if k < first]:
        cells = rows.pop(line)
        numeric = sum(parse_number(cell) is not None for cell in cells)
        if (
            len(cells) == width
            and all(cells)
            and (numeric or separator != " " or any(meaning(c)[0] for c in cells))
        ):
            raise InputError(
                f"line {line} ({data[line].strip()[:60]!r}) is neither a row of numbers nor a "
                "header that names the columns x and y"
            )
    return Table(separator, None, rows)


def _is_header(cells: list[str]) -> bool:
    return {"x", "y"} <= {meaning(cell)[0] for cell in cells}


def _numeric_separator(line: str) -> str | None:
    """The separator under which `line` is two or more numbers and nothing else."""
    for separator in SEPARATORS:
        cells = [cell for cell in _split(line, separator) if cell]
        if len(cells) >= 2 and all(parse_number(cell) is not None for cell in cells):
            return separator
    return None


def _rows(lines: dict[int, str], separator: str) -> dict[int, list[str]]:
    """Split into cells; a quoted cell may run over several lines."""
    rows, pending, start = {}, "", 0
    for number, line in lines.items():
        pending, start = (f"{pending} {line}", start) if pending else (line, number)
        if (
            not re.search(rf'(^|{re.escape(separator)})\s*"([^"]|"")*$', pending)
            or pending.count('"') % 2 == 0
        ):
            rows[start], pending = _split(pending, separator), ""
        elif number - start > 100:
            break
    if pending:
        raise InputError(f"line {start} opens a quotation mark that is never closed")
    return rows


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # a bracketed unit belongs to the word before it
        line = re.sub(r" (?=[(\[])", "", " ".join(line.partition(" #")[0].split()))
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"a line cannot be read: {error}") from None
    return [tidy(cell) for cell in cells]
