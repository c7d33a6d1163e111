"""What Numba buys: the full cold run with it, and with vectorised NumPy in its place."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pandas as pd

from benchmarks.full_run import snakemake
from benchmarks.timing import ROOT


def run() -> Iterator[str]:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        compiled = snakemake(ROOT / "Snakefile", scratch / "numba")
        (scratch / "sitecustomize.py").symlink_to(ROOT / "benchmarks/plain_numpy.py")
        with patch.dict(os.environ, PYTHONPATH=name):
            plain = snakemake(ROOT / "Snakefile", scratch / "numpy")
        first, second = (
            pd.read_csv(scratch / kind / "results/tables/table2.csv")["merit"]
            for kind in ("numba", "numpy")
        )
    assert (first - second).abs().max() < 1e-8
    yield f"NumPy {plain:.0f} s, Numba {compiled:.0f} s: {plain / compiled:.1f}× (at least 2×)"
