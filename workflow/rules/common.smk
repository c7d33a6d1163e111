# The study that the config describes, and the helpers that the rules share.

import os
import re
import sys
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
IS_MAIN = workflow.modifier.is_main_snakefile()  # and not another workflow's module
SHORT = 60  # cases of up to this many traps share a cluster submission

# A checkout runs its own code, here and in every job, whichever copy is installed.
sys.path.insert(0, str(ROOT / "workflow" / "src"))

from narrowcapture.paper.study import hooks
from narrowcapture.paper.study.config import load_config
from narrowcapture.paper.study.job import one_message
from narrowcapture.paper.study.plan import (
    Study,
    exact_resources,
    memory_mb,
    runtime_minutes,
)
from narrowcapture.paper.study.provenance import commit
from narrowcapture.paper.study.safeguards import Safeguards

with one_message():
    settings = workflow.config_settings
    layers = (settings.configfiles, settings.config) if IS_MAIN else ([], config)
    config = load_config(ROOT, *layers, typed_in=hooks.where_typed(workflow))
    study = Study(config)
    safeguards = Safeguards(study)
    hooks.call_python_by_name()
    hooks.pass_code_to_jobs(ROOT)
    if workflow.is_main_process:
        safeguards.inspect()
        hooks.remake_stale_results(workflow, ROOT)

RESULTS, FIGURES = study.results, study.figures
TABLES, PARTS, LOGS = f"{RESULTS}/tables", f"{RESULTS}/parts", f"{RESULTS}/logs"


onstart:
    with one_message():
        safeguards.start()


onsuccess:
    print(
        f"Tables are in {Path(TABLES).resolve()}, figures in {Path(FIGURES).resolve()}"
    )


onerror:
    safeguards.restore()


def given(path):
    """A file as an input. Snakemake would take braces in its folders' names for wildcards."""
    return os.path.relpath(path) if "{" in str(path) else str(path)


def published(name):
    return given(ROOT / "config" / "published" / name)


def outlines(shapes):
    return [given(shape["outline"]) for shape in shapes if "outline" in shape]


def without_path(shape):
    """A shape as a parameter. Its file is an input, and counts by its content."""
    return {key: value for key, value in shape.items() if key != "outline"}


def chunks(cells):
    """The numbers of the chunks. The walls are counted only if the target `cells` is asked for."""
    from narrowcapture.files.walls.reading import read_cells

    with one_message():
        count = len(read_cells(cells["outline"]))
    return range(-(-count // cells["chunk"]))


def case_files(names, folder="cases"):
    return [f"{RESULTS}/{folder}/{name}.json" for name in names]


def at_eccentricity(eccentricity):
    return case_files(
        name
        for name, case in study.equal.items()
        if case.eccentricity == float(eccentricity)
    )


def one_of(names):
    """A wildcard constraint. With no names it matches nothing."""
    return "|".join(map(re.escape, names)) or "(?!)"


def reported(path, caption, category):
    name = Path(path).name
    return report(
        path,
        caption=f"../report/{caption}.rst",
        category=category,
        labels={"file": name},
    )


def table(name, category, suffix="csv"):
    return reported(f"{TABLES}/{name}.{suffix}", name, category)


def figure(name, caption, category):
    return {
        "png": reported(f"{FIGURES}/{name}.png", caption, category),
        "pdf": f"{FIGURES}/{name}.pdf",
    }


def case_params(cases, search):
    """The config that one case depends on, as plain values."""
    return {
        "eccentricity": lambda wildcards: cases[wildcards.case].eccentricity,
        "radii": lambda wildcards: list(cases[wildcards.case].radii),
        "reactivity": config["reactivity"],
        "seed": config["seed"],
        "search": search,
    }


def case_resources(cases, search):
    return {
        "mem_mb": lambda wildcards, attempt: attempt
        * memory_mb(cases[wildcards.case].n),
        "runtime": lambda wildcards, attempt: attempt
        * runtime_minutes(cases[wildcards.case].n, search),
    }


def case_group(wildcards):
    return "short" if study.cases[wildcards.case].n <= SHORT else wildcards.case
