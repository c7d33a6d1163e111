"""The full cold run at --cores 8, against 208 jobs that only import what a case job imports."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.timing import ROOT, once

IMPORTS_ONLY = """
rule all:
    input: expand("{k}.done", k=range(208))
rule job:
    output: touch("{k}.done")
    script: "job.py"
"""
CHECKS = "compile_exact solve_exact accuracy_unequal fields_figure ranking rings limit"


def snakemake(snakefile: Path, folder: Path, *options: str) -> float:
    command = [sys.executable, "-m", "snakemake", "-s", snakefile, "-d", folder, "--cores", "8"]
    return once(lambda: subprocess.run([*command, *options], check=True, capture_output=True))


def run() -> Iterator[str]:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        script = (ROOT / "workflow/scripts/optimize.py").read_text().splitlines(keepends=True)
        (scratch / "job.py").write_text(
            "".join(line for line in script if line.startswith("from "))
        )
        (scratch / "Snakefile").write_text(IMPORTS_ONLY)
        imports = snakemake(scratch / "Snakefile", scratch / "imports", "--scheduler", "greedy")
        full = snakemake(ROOT / "Snakefile", scratch / "full")
        paper = snakemake(ROOT / "Snakefile", scratch / "paper", "--omit-from", *CHECKS.split())
        jobs = (scratch / "full/results/benchmarks").rglob("*.tsv")
        memory = max(pd.read_csv(path, sep="\t")["max_rss"].max() for path in jobs)
    yield f"full run {full:.0f} s, imports {imports:.0f} s: {full / imports:.1f}× (aim 1.6×)"
    yield f"without the PDE checks {paper:.0f} s: they add {full / paper - 1:.0%} (at most 33%)"
    yield f"the largest job takes {memory:.0f} MB (at most 500)"
