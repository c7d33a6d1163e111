"""`make test-slurm`: the quick study on the one-node Slurm that tests/slurm.sh starts."""

import re
from pathlib import Path

import pytest

from tests.clone import Clone, contents

pytestmark = pytest.mark.slurm


def test_the_cluster_gives_the_local_tables_in_few_submissions(quick, tmp_path):
    clone = Clone(tmp_path / "clone")
    output = clone.snakemake(
        "--profile",
        "workflow/profiles/slurm",
        "--slurm-no-account",
        "--slurm-status-command=squeue",  # this cluster keeps no accounts
        "--slurm-init-seconds-before-status-checks",
        "2",
        cores=2,
    )
    tables = contents(clone.tables, "*")
    assert "table2.csv" in tables and tables.items() <= contents(quick.tables, "*").items()
    submitted = re.findall(r"submitted with SLURM jobid (\d+) \(log: (.*)\)", output)
    assert sum("group_short" in log for _, log in submitted) == 1  # all six cases
    assert not any("rule_optimize" in log for _, log in submitted)
    completed = Path("/etc/slurm/completed.txt").read_text()
    assert completed.count("JobState=COMPLETED") == len(submitted)
