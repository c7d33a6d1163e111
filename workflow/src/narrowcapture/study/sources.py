"""The package files that a script's result depends on, which Snakemake cannot see by itself."""

import ast
import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def digest(script: Path) -> str:
    """Changes when, and only when, the content of one of the script's `sources` does."""
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sources(script))).hexdigest()


def sources(script: Path) -> list[Path]:
    """The modules that `script` imports at the top level, directly or not, and their styles."""
    found: set[Path] = set()
    pending = set(_imports(script))
    while pending:
        found |= pending
        pending = {module for path in pending for module in _imports(path)} - found
    found |= {style for path in found if (style := path.with_suffix(".mplstyle")).exists()}
    return sorted(found)


@cache
def _imports(path: Path) -> tuple[Path, ...]:
    names = []
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    inside = (name.split(".")[1:] for name in names if name.startswith("narrowcapture."))
    return tuple(
        filter(Path.is_file, (PACKAGE.joinpath(*parts).with_suffix(".py") for parts in inside))
    )
