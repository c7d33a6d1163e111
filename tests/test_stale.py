"""A stored result is reused only if what made it is what is asked for, wherever it now lies."""

import json
import os
import shutil
import time

import pandas as pd
import pytest

from tests.clone import ROOT, jobs

TARGETS = ("all", "shapes", "census", "scaling", "decay", "cells")


@pytest.fixture
def moved(quick, fresh):
    """The quick study under another name, without `.snakemake/`, and with useless dates."""
    shutil.copytree(quick.root / "quick", fresh.root / "moved")
    fresh.dates = (time.time(),) * 2
    for path in (fresh.root / "moved").rglob("*"):
        os.utime(path, fresh.dates)
    fresh.results = fresh.root / "moved/results"
    fresh.plan = lambda *changes: fresh.planned(*TARGETS, "--config", "output=moved", *changes)
    return fresh


def test_a_moved_study_is_reused(moved):
    assert moved.plan().keys() == {"provenance", "all"}


def test_a_moved_study_is_not_mixed_with_another_radius(moved):
    changes = (
        "output=moved",
        "radius=0.02",
        "traps=[2,3]",
        "eccentricities=0",
        "unequal={traps: []}",
    )
    output = moved.snakemake("moved/results/tables/traps.csv", "--config", *changes)
    assert jobs(output)["optimize"] == 2
    assert pd.read_csv(moved.results / "tables/traps.csv")["radius"].tolist() == [0.02] * 5


def test_every_kind_of_result_notices_its_own_settings(moved):
    plan = moved.plan(
        "exact={tolerance: 1e-6, minima: 2, limit_n: [13]}",
        "shapes={radius: 0.04}",
        "census={starts: 99}",
        "scaling={effort: 0.3}",
        "cells={diffusivity: 2}",
    )
    assert {"solve_exact", "ranking", "limit", "optimize_shape", "count_minima"} <= plan.keys()
    assert (plan["optimize_large"], plan["solve_cells"]) == (5, 2)
    assert not {"optimize", "assign_spots"} & plan.keys()


def test_changed_files_are_noticed_by_their_content(moved):
    changed = [
        moved.root / "config/examples/cell.csv",
        moved.root / "config/published/table1.csv",
        moved.root / "workflow/scripts/census.py",
        moved.root / "workflow/src/narrowcapture/paper/figures/schematic.py",
        moved.results / "tables/distances.csv",
    ]
    for path in changed:
        times = path.stat()
        path.write_bytes(path.read_bytes() + b"\n")
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    plan = moved.plan()
    assert {"table1", "count_minima", "schematic", "distances_table"} <= plan.keys()
    assert plan["optimize_shape"] == 1 and "optimize" not in plan


def test_a_case_from_elsewhere_or_with_no_sound_record_is_remade(moved):
    shutil.copy(ROOT / "tests/data/case_format_1.json", moved.results / "cases/n02_e0.995.json")
    records = moved.results / "records/cases"
    (records / "n02_e0.0.json").write_text("[")
    record = json.loads((records / "n07_e0.0.json").read_text())
    record["versions"]["numpy"] = "1.0"
    (records / "n07_e0.0.json").write_text(json.dumps(record))
    os.utime(moved.results / "cases/n02_e0.995.json", moved.dates)
    assert moved.plan()["optimize"] == 3
