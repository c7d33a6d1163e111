"""Tables on disk: CSV for programs, Markdown and LaTeX for readers."""

from collections.abc import Iterable, Sequence

import pandas as pd

from narrowcapture.files.atomic import PathLike, write

Rows = Sequence[Sequence[str]]


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    """Twelve significant digits, and an empty cell for a missing value."""
    write(path, table.to_csv(index=False, float_format="%.12g", lineterminator="\n"))


def read_table(path: PathLike) -> pd.DataFrame:
    """Only an empty cell is missing, and names stay text."""
    names = dict.fromkeys(["case", "domain", "pattern", "verdict"], str)
    return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])


def joined(paths: Iterable[PathLike]) -> pd.DataFrame:
    return pd.concat(map(read_table, paths), ignore_index=True)


def cell(value: float, form: str) -> str:
    return "" if pd.isna(value) else format(value, form)


def markdown(header: Sequence[str], rows: Rows, align: str = "---:") -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, [align] * len(header), *rows])


def latex(header: Sequence[str], rows: Rows) -> str:
    """A `tabular` that needs no package. Cells of `rows` are set as mathematics."""
    body = [" & ".join(f"${text}$" if text else "" for text in row) + r" \\" for row in rows]
    top = [rf"\begin{{tabular}}{{{'r' * len(header)}}}", r"\hline", " & ".join(header) + r" \\"]
    return "\n".join([*top, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
