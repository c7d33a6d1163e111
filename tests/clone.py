"""A scratch copy of the project, whose workflow runs its own copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
QUICK = ("--configfile", "config/quick.yaml")


class Clone:
    def __init__(self, root):
        self.root = root
        ignore = shutil.ignore_patterns(".*", "quick", "cases", "parts", "scaling", "*.pdf")
        shutil.copytree(ROOT, root, symlinks=True, ignore=ignore)
        self.tables = root / "quick/results/tables"
        self.env = os.environ | {"PYTHONPATH": str(root / "workflow/src")}

    def command(self, *arguments, cores=8, config=QUICK):
        return [sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores), *config]

    def snakemake(self, *arguments, succeeds=True, **options):
        """Everything that it printed."""
        command = self.command(*arguments, **options)
        done = subprocess.run(command, cwd=self.root, env=self.env, capture_output=True, text=True)
        assert (done.returncode == 0) == succeeds, (done.stdout + done.stderr)[-5000:]
        return done.stdout + done.stderr

    def planned(self, *arguments, **options):
        return jobs(self.snakemake(*arguments, "--dry-run", **options))


def jobs(output):
    """The job counts, by rule, that Snakemake announced."""
    stats = output.partition("Job stats:")[2].partition("total")[0]
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", stats, re.M)}


def contents(folder, *patterns):
    return {path.name: path.read_bytes() for pattern in patterns for path in folder.glob(pattern)}
