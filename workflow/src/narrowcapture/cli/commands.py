"""`optimize` and `evaluate`: from options to calls of the public interface."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

import narrowcapture as nc
from narrowcapture.arrays import Real
from narrowcapture.cli.comparisons import against_bound, against_random
from narrowcapture.cli.inputs import chosen_domain, describe
from narrowcapture.cli.progress import status, watching
from narrowcapture.cli.readable import readable
from narrowcapture.errors import SOLVE_EXACTLY
from narrowcapture.exact.solver import exact_limit
from narrowcapture.files.atomic import as_json, as_path, check_writable
from narrowcapture.files.points import write_traps
from narrowcapture.limits import MAX_OPTIMIZE, check_count, positive, whole


@dataclass
class Outcome:
    """An arrangement, and what has been found out about it."""

    centres: Real
    radii: Real
    facts: dict[str, Any]
    exact: "nc.ExactSolution | None" = None


def run(options: Namespace) -> int:
    _check_outputs(options)
    positive(options.diffusivity, "--diffusivity")
    status("starting (the first run compiles for some seconds)")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", nc.AccuracyWarning)
            domain = chosen_domain(options)
            outcome = (_optimize if options.command == "optimize" else _evaluate)(domain, options)
    finally:
        status("")

    report = outcome.facts | describe(domain) | {"diffusivity": options.diffusivity}
    messages = (str(w.message).removesuffix(SOLVE_EXACTLY if outcome.exact else "") for w in caught)
    report["warnings"] = list(dict.fromkeys(messages))
    for message in report["warnings"]:
        print(f"warning: {message}", file=sys.stderr)
    try:
        if options.output:
            write_traps(options.output, outcome.centres, outcome.radii)
        if options.plot:
            field = outcome.exact if options.exact or "merged" in report else None
            nc.plot(domain, outcome.centres, outcome.radii, options.plot, solution=field)
    finally:  # a full disk does not lose the answer
        print(as_json(report) if options.json else readable(report), end="", flush=True)
    return 130 if report.get("interrupted") else 0


def _check_outputs(options: Namespace) -> None:
    outputs = [path for path in (options.output, options.plot) if path is not None]
    inputs = (vars(options).get(name) for name in ("file", "like", "outline"))
    taken = {as_path(path).resolve() for path in inputs if path}
    for path in outputs:
        check_writable(path)
        if as_path(path).resolve() in taken:
            raise nc.InputError(f"{path} is named twice, and would be overwritten")
        taken.add(as_path(path).resolve())
    if options.plot:
        from narrowcapture.plots.style import picture_format

        picture_format(options.plot)


def _evaluate(domain: nc.Domain, options: Namespace) -> Outcome:
    centres, radii = nc.read_traps(options.file, options.radius)
    if options.merge and options.versus_random:
        raise nc.InputError("--versus-random needs separate traps, and cannot go with --merge")
    if options.merge:
        with _naming(options.file):
            return _merged(domain, centres, radii, options.diffusivity)
    if options.exact:
        check_count(len(radii), exact_limit(domain), "the exact solver")
    with _naming(options.file):
        result = nc.evaluate(domain, centres, radii, options.diffusivity)
    outcome = _concluded(domain, result, options.exact, options.diffusivity)
    if options.versus_random:
        outcome.facts["versus_random"] = against_random(domain, result, options)
    return outcome


def _merged(domain: nc.Domain, centres: Real, radii: Real, diffusivity: float) -> Outcome:
    """The exact time alone: the asymptotic formula knows only separate traps."""
    status("solving the PDE")
    exact = nc.solve_exact(domain, centres, radii, diffusivity, merge=True)
    facts = {"centres": centres, "radii": radii} | _exact_facts(exact)
    facts["merged"] = {"repeated": exact.repeated, "outside": exact.outside}
    return Outcome(
        centres, radii, facts | against_bound(exact.lower_bound, exact.mean_time, "exact"), exact
    )


def _concluded(
    domain: nc.Domain, result: nc.Evaluation, solve: bool, diffusivity: float
) -> Outcome:
    """With the bound, and the exact solution if wanted. Ctrl-C gives that up, but not the rest."""
    outcome = Outcome(result.centres, result.radii, dict(vars(result)))
    time, basis = result.amfpt_corrected, "corrected"
    if solve:
        status("solving the PDE")
        try:
            outcome.exact = nc.solve_exact(domain, result.centres, result.radii, diffusivity)
            outcome.facts |= _exact_facts(outcome.exact)
            time, basis = outcome.exact.mean_time, "exact"
        except KeyboardInterrupt:
            outcome.facts["interrupted"] = True
    outcome.facts |= against_bound(nc.lower_bound(domain, result.radii, diffusivity), time, basis)
    return outcome


def _exact_facts(exact: "nc.ExactSolution") -> dict[str, Any]:
    return {
        "mean_time_exact": exact.mean_time,
        "exact_error": exact.error,
        "exact_converged": exact.converged,
        "exact_shares": exact.shares,
    }


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except nc.InputError as error:
        raise nc.InputError(f"{path}: {error}") from None


def _optimize(domain: nc.Domain, options: Namespace) -> Outcome:
    before: dict[str, float] = {}
    if options.like is None and options.merge:
        raise nc.InputError("--merge is for the traps of a file: it goes with --like")
    if options.like is None:
        radii = _radii(options.traps, options.radius)
    elif options.traps or len(options.radius or []) > 1:
        raise nc.InputError(
            "--like takes the traps from its file: give no --traps, and at most one --radius"
        )
    else:
        radii, before = _like(domain, options)
    with watching() as progress:
        best = nc.optimize(
            domain,
            radii,
            options.seed,
            diffusivity=options.diffusivity,
            effort=options.effort,
            method=options.method,
            polish=options.polish,
            progress=progress,
        )
    solve = (options.exact or options.polish or options.merge) and not best.interrupted
    outcome = _concluded(domain, best, solve, options.diffusivity)
    outcome.facts |= before
    return outcome


def _like(domain: nc.Domain, options: Namespace) -> tuple[Real, dict[str, float]]:
    """The radii of a file's traps, less those that merging drops, and their time as they lie."""
    centres, radii = nc.read_traps(options.like, *options.radius or [])
    # Warnings about these traps would be taken for the result's.
    with _naming(options.like), warnings.catch_warnings(action="ignore"):
        if options.merge:
            exact = nc.solve_exact(domain, centres, radii, options.diffusivity, merge=True)
            return radii[exact.kept], {"mean_time_exact_before": exact.mean_time}
        result = nc.evaluate(domain, centres, radii, options.diffusivity)
    return radii, {"amfpt_corrected_before": result.amfpt_corrected}


def _radii(counts: list[int] | None, radii: list[float] | None) -> Real:
    if not radii or (not counts and len(radii) == 1):
        raise nc.InputError("give --traps and --radius, or --like FILE")
    if not counts or counts == [len(radii)]:  # one radius for each trap
        counts = [1] * len(radii)
    if len(counts) != len(radii):
        raise nc.InputError(
            f"--traps has {len(counts)} count(s) but --radius has {len(radii)} radii: give one "
            "count for each radius, as in --traps 2 8 --radius 0.1 0.02"
        )
    check_count(sum(whole(count, "--traps", 1) for count in counts), MAX_OPTIMIZE, "the search")
    return np.repeat([positive(radius, "--radius") for radius in radii], counts)
