"""The places where the workflow reaches into Snakemake, which offers no directive for them."""

import inspect
import os
import shlex
import sys
from pathlib import Path
from typing import Any

from narrowcapture.errors import InputError
from narrowcapture.paper.study.job import one_message
from narrowcapture.paper.study.records import stale_outputs


def remake_stale_results(workflow: Any, root: Path) -> None:
    """Once the graph of jobs is built, force those whose stored results do not fit their records.

    Snakemake's own notes are tied to paths and to `.snakemake/`, and it trusts a file that has
    none. Nothing is written or deleted here, so a dry run shows the same plan.
    """
    build_graph, create_report = workflow._build_dag, workflow.create_report
    reporting = False

    def build_and_judge() -> None:
        build_graph()
        graph = workflow.dag
        stale = stale_outputs(
            (job, root / "workflow/scripts" / Path(job.rule.script).name)
            for job in graph.jobs
            if job.rule.script and Path(job.rule.snakefile).resolve().is_relative_to(root)
        )
        if stale and reporting:
            with one_message():
                raise InputError(f"{stale[0]} is out of date: run the workflow before its report")
        if stale:
            graph.forcefiles.update(stale)
            workflow.async_run(graph.update_needrun())

    def report_if_current(*arguments: Any, **options: Any) -> None:
        nonlocal reporting
        reporting = True
        create_report(*arguments, **options)

    workflow._build_dag, workflow.create_report = build_and_judge, report_if_current


def where_typed(workflow: Any) -> str:
    """The folder in which the command was typed, which `--directory` has already left.

    Only the object that is reading the Snakefile remembers it. A cluster's jobs inherit it.
    """
    if workflow.is_main_process:
        callers = (frame.frame.f_locals.get("self") for frame in inspect.stack(0))
        handlers = (getattr(caller, "_workdir_handler", None) for caller in callers)
        left = next((handler.olddir for handler in handlers if handler), None)
        os.environ["NARROWCAPTURE_TYPED_IN"] = str(left or Path.cwd())
    return os.environ.get("NARROWCAPTURE_TYPED_IN", ".")


def call_python_by_name() -> None:
    """Snakemake puts `sys.executable` into shell commands unquoted, which a space would split."""
    python = Path(sys.executable)
    if shlex.quote(python.as_posix()) != python.as_posix():
        os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
        sys.executable = python.name


def pass_code_to_jobs(root: Path) -> None:
    """In a checkout, have every job import the package from there."""
    if (source := root / "workflow/src").is_dir():
        inherited = filter(None, [os.environ.get("PYTHONPATH")])
        os.environ["PYTHONPATH"] = os.pathsep.join([str(source), *inherited])
