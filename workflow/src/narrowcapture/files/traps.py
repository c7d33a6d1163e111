"""Trap files: our own, and the tables of spots that microscopy tools save."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from narrowcapture.arrays import Real
from narrowcapture.errors import AccuracyWarning, InputError, naming
from narrowcapture.files.atomic import PathLike, write
from narrowcapture.files.columns import SIZES, Columns, Request, read_columns
from narrowcapture.files.rows import Where
from narrowcapture.headings import roles
from narrowcapture.limits import MAX_SPOTS, positive


@dataclass(frozen=True, eq=False)
class Spots:
    """The traps of a file, and how they were read."""

    centres: Real
    radii: Real
    reactivity: Real | None  # if the file has such a column; it is not scaled
    columns: dict[str, str]  # the heading that gave x, y, and the radius, diameter or area
    unit: str | None  # as the file names it
    from_image: bool  # so that y runs downward

    def reacting(self, reactivity: float | None) -> "Spots":
        """With this reactivity, if it is one, in place of the file's."""
        if reactivity is None:
            return self
        if not reactivity > 0:
            raise InputError(f"the reactivity must be positive, not {reactivity:g}")
        columns = dict(self.columns)
        if heading := columns.pop("reactivity", None):
            message = f"the reactivity {reactivity:g} replaces the column {heading!r}"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return replace(self, reactivity=np.full(len(self.radii), reactivity), columns=columns)


def read_traps(
    path: PathLike,
    radius: float | None = None,
    *,
    columns: Sequence[str | int] = (),
    where: Where | None = None,
    scale: float = 1.0,
) -> tuple[Real, Real]:
    """Read traps from a table, as text or .xlsx.

    Parameters
    ----------
    path : path
    radius : float, optional
        For every trap, in place of the file's own. It is not scaled.
    columns : sequence, optional
        The headings, or numbers from 1, of x, y and perhaps the radius.
    where : mapping, optional
        Keep the rows in which each of these columns has this value, or one of a list.
    scale : float
        Multiplies the file's lengths: a pixel's size, or 0.001 from nm to µm.

    Returns
    -------
    centres : ndarray, shape (N, 2)
    radii : ndarray, shape (N,)

    Warns
    -----
    AccuracyWarning
        Of rows that are skipped, a radius that is overridden, and a z or frame that varies.
    """
    spots = read_spots(path, radius, columns, where, scale)
    if spots.reactivity is not None:
        message = (
            f"{path}: read_traps leaves its column of reactivities out, and read_spots does not"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return spots.centres, spots.radii


def read_spots(
    path: PathLike,
    radius: float | None = None,
    columns: Sequence[str | int] = (),
    where: Where | None = None,
    scale: float = 1.0,
    limit: int = MAX_SPOTS,
) -> Spots:
    """As `read_traps`, with the reactivities and the columns that were used."""
    given = None if radius is None else positive(radius, "the radius")
    scale = positive(scale, "the traps' scale")
    named = [columns] if isinstance(columns, str) else [*map(str, columns)]
    named = named[0].split(",") if len(named) == 1 else named
    if len(named) not in (0, 2, 3):
        raise InputError("--columns takes the names of x, y and perhaps the radius")
    advice = ": pick some with --where COLUMN=VALUE"
    request = Request(True, given is None, named, where or {}, limit=limit, advice=advice)
    with naming(path):
        table = read_columns(path, request)
        _drop_unlabelled_total(table)
    numbers, headings = table.numbers, table.headings
    size = next((role for role in SIZES if role in headings), None)
    if given is not None:
        radii = np.full(len(table.lines), given)
        if size:
            table.notes.append(f"the radius {given:g} replaces the column {headings.pop(size)!r}")
    elif size is None:
        raise InputError(f"{path} has no radius column: add one, or give a radius (--radius)")
    else:
        values = np.sqrt(numbers[size] / np.pi) if size == "area" else numbers[size]
        radii = scale * values / (2 if size == "diameter" else 1)
    for note in table.notes:
        warnings.warn(f"{path}: {note}", AccuracyWarning, stacklevel=3)
    centres = scale * np.column_stack([numbers["x"], numbers["y"]])
    return Spots(
        centres, radii, numbers.get("reactivity"), headings, table.unit, _from_image(table)
    )


def _drop_unlabelled_total(table: Columns) -> None:
    """A last row that is the sum of the others in x, y and size is no trap."""
    values = np.array([column for role, column in table.numbers.items() if role != "reactivity"])
    if (
        len(values) == 3
        and len(table.lines) > 2
        and np.allclose(values[:, :-1].sum(1), values[:, -1], 1e-6, 0)
    ):
        table.notes.append(f"skipped as a total: line {table.lines[-1]}")
        table.numbers = {role: column[:-1] for role, column in table.numbers.items()}
        table.lines = table.lines[:-1]


def _from_image(table: Columns) -> bool:
    """Whether the columns are an imaging tool's, and not just x, y and radius."""
    heading = table.headings["x"].casefold()
    tools = ("xm", "axis", "centroid", "location", "position", "[nm]", "(nm)")
    measured = roles(table.header).keys() & {"area", "frame", "z"}
    return bool(measured) or "mass" in table.header or any(word in heading for word in tools)


def write_traps(path: PathLike, centres: Real, radii: Real, reactivity: Real | None = None) -> None:
    """A trap file that reads back to the last bit."""
    columns = {"x": centres[:, 0], "y": centres[:, 1], "radius": radii}
    write_numbers(path, columns | ({} if reactivity is None else {"reactivity": reactivity}))


def write_numbers(path: PathLike, columns: dict[str, Real]) -> None:
    rows = [list(columns), *np.column_stack(list(columns.values())).tolist()]
    write(path, "".join(",".join(map(str, row)) + "\n" for row in rows))
