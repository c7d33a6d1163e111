"""Find the table in a text file: its separator, its header if it has one, and its rows."""

import csv
import re
from dataclasses import dataclass

from narrowcapture.errors import InputError
from narrowcapture.files.text import parse_number, tidy
from narrowcapture.headings import meaning

SEPARATORS = ("\t", ";", ",", "|", " ")
PREAMBLE = 200  # lines within which the table must start
# A spreadsheet's #DIV/0!, #N/A or ##### in the first cell is a damaged row, not a comment.
_COMMENT = re.compile(r"\s*(?!#[^\s,;]+[!?]([\t,;]|$)|#N/?[AVD]\b|#{3,}[\t,;])(#|%|//)+")
_USUAL = ["x", "y", "radius"]  # the order of columns that have no header


@dataclass(frozen=True)
class Table:
    """Cells as text. Rows are keyed by their line number."""

    separator: str
    header: list[str] | None
    rows: dict[int, list[str]]


def find_table(text: str) -> Table:
    """The table under a line that names x and y; failing that, the one of bare numbers."""
    lines = {k: line for k, line in enumerate(text.split("\n"), 1) if tidy(line).strip(',;|" \t')}
    data = {k: line for k, line in lines.items() if not _COMMENT.match(line)}
    if table := _under_header(data):
        return table
    first = next((k for k in list(data)[:PREAMBLE] if _numeric_separator(data[k])), None)
    if first is None:
        raise InputError("found neither a header with the columns x and y nor rows of numbers")
    separator = _numeric_separator(data[first]) or ","
    rows = _rows(data, separator)
    for line in [k for k in rows if k < first]:
        if not _is_title(rows.pop(line), len(rows[first]), separator):
            raise InputError(
                f"line {line} ({data[line].strip()[:60]!r}) is neither a row of numbers nor a "
                "header that names the columns x and y"
            )
    # numpy.savetxt writes its header as a comment, and not always with the rows' separator.
    comments = [_COMMENT.sub("", lines[k], 1) for k in lines if k < first and k not in data]
    headers = (header for line in comments[::-1] for _, header in _headers(line))
    fitting = (header for header in headers if len(header) == len(rows[first]))
    if header := next(fitting, None):
        return Table(separator, header, rows)
    for comment in comments:
        if not all(_in_usual_order(cells) for _, cells in _headers(comment)):
            raise InputError(f"the comment {comment.strip()[:60]!r} does not match the columns")
    return Table(separator, None, rows)


def _in_usual_order(cells: list[str]) -> bool:
    roles = [role for cell in cells if (role := meaning(cell)[0])]
    return roles == _USUAL[: len(roles)]


def _under_header(data: dict[int, str]) -> Table | None:
    """A title may mention x and y too: the header is the last such line before numbers."""
    found = None
    opening = list(data)[:PREAMBLE]
    for k in opening:
        if headers := _headers(data[k]):
            found = k, *headers[0]
        elif (
            found and sum(parse_number(cell) is not None for cell in _split(data[k], found[1])) > 1
        ):
            break
    if found is None:
        return None
    line, separator, header = found
    for k in opening[: opening.index(line)]:
        if _numeric_separator(data[k]) and len(_split(data[k], separator)) == len(header):
            raise InputError(f"line {k} holds numbers, but the header is on line {line}")
    rows = _rows({k: row for k, row in data.items() if k > line}, separator)
    other_words = not all(meaning(cell)[0] for cell in header)
    prose = separator == " " and all(len(row) < len(header) for row in rows.values())
    if rows and prose and other_words and _in_usual_order(header):
        return None  # a title such as "x and y of the receptors", over bare numbers
    return Table(separator, header, rows)


def _headers(line: str) -> list[tuple[str, list[str]]]:
    """The separators, and cells, under which `line` names x and y."""
    splits = [(separator, _split(line, separator)) for separator in SEPARATORS]
    return [split for split in splits if {"x", "y"} <= {meaning(cell)[0] for cell in split[1]}]


def _is_title(cells: list[str], width: int, separator: str) -> bool:
    """Whether a line above bare numbers is surely no damaged row and no unknown header."""
    numeric = [parse_number(cell) is not None for cell in cells]
    if len(cells) != width or not all(cells):
        return not (numeric[0] or sum(numeric) > 1) or len(cells) == 1
    return separator == " " and not any(numeric) and not any(meaning(cell)[0] for cell in cells)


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
