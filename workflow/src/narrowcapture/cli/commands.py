"""`optimize` and `evaluate`: from options to calls of the public interface."""

import sys
import warnings
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np

import narrowcapture as nc
from narrowcapture.arrays import Real
from narrowcapture.cli.comparisons import against_bound, against_random
from narrowcapture.cli.inputs import (
    check_outputs,
    chosen_domain,
    chosen_spots,
    describe,
    described_columns,
)
from narrowcapture.cli.progress import status, watching
from narrowcapture.cli.readable import readable
from narrowcapture.errors import SOLVE_EXACTLY, naming
from narrowcapture.exact.solver import exact_limit
from narrowcapture.files.atomic import as_json
from narrowcapture.files.traps import Spots, write_traps
from narrowcapture.limits import MAX_EVALUATE, MAX_OPTIMIZE, MAX_SPOTS, check_count, positive, whole


@dataclass
class Outcome:
    """An arrangement, and what has been found out about it."""

    centres: Real
    radii: Real
    facts: dict[str, Any]
    exact: "nc.ExactSolution | None" = None


def run(options: Namespace) -> int:
    check_outputs(options)
    positive(options.diffusivity, "--diffusivity")
    status("starting (the first run compiles for some seconds)")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", nc.AccuracyWarning)
            domain = chosen_domain(options)
            spots = _spots(options)
            if options.command == "evaluate" and spots:
                outcome = _evaluate(domain, spots, options)
            else:
                outcome = _optimize(domain, spots, options)
    finally:
        status("")

    report = outcome.facts | describe(domain) | {"diffusivity": options.diffusivity}
    if spots:
        report["columns"] = described_columns(spots)
    messages = (str(w.message).removesuffix(SOLVE_EXACTLY if outcome.exact else "") for w in caught)
    report["warnings"] = list(dict.fromkeys(messages))
    for message in report["warnings"]:
        print(f"warning: {message}", file=sys.stderr)
    try:
        if options.output:
            write_traps(options.output, outcome.centres, outcome.radii)
        if options.plot:
            field = outcome.exact if options.exact or "merged" in report else None
            y_down = options.y_down
            if y_down is None:
                y_down = domain.y_down or bool(spots and spots.from_image)
            traps = outcome.centres, outcome.radii
            nc.plot(domain, *traps, options.plot, solution=field, y_down=y_down)
    finally:  # a full disk does not lose the answer
        print(as_json(report) if options.json else readable(report), end="", flush=True)
    return 130 if report.get("interrupted") else 0


def _spots(options: Namespace) -> Spots | None:
    """The traps of the file to evaluate, or of --like."""
    if options.command == "evaluate":
        limit = MAX_SPOTS if options.merge else MAX_EVALUATE
        return chosen_spots(options.file, options.radius, options, limit)
    if options.like is None:
        if options.merge or options.columns or options.where or options.trap_scale != 1:
            raise nc.InputError("--merge, --columns, --where and --trap-scale go with --like")
        return None
    if options.traps or len(options.radius or []) > 1:
        raise nc.InputError(
            "--like takes the traps from its file: give no --traps, and at most one --radius"
        )
    radius = options.radius[0] if options.radius else None
    return chosen_spots(options.like, radius, options, MAX_SPOTS if options.merge else MAX_EVALUATE)


def _evaluate(domain: nc.Domain, spots: Spots, options: Namespace) -> Outcome:
    centres, radii = spots.centres, spots.radii
    if options.merge and options.versus_random:
        raise nc.InputError("--versus-random needs separate traps, and cannot go with --merge")
    if options.merge:
        with naming(options.file):
            return _merged(domain, centres, radii, options.diffusivity)
    if options.exact:
        check_count(len(radii), exact_limit(domain), "the exact solver")
    with naming(options.file):
        result = nc.evaluate(domain, centres, radii, options.diffusivity)
    outcome = _concluded(domain, result, options.exact, options.diffusivity)
    if options.versus_random:
        outcome.facts["versus_random"] = against_random(domain, result, options)
    return outcome


def _merged(domain: nc.Domain, centres: Real, radii: Real, diffusivity: float) -> Outcome:
    """The exact time alone: the asymptotic formula knows only separate traps."""
    status("solving the PDE")
    exact = nc.solve_exact(domain, centres, radii, diffusivity, merge=True)
    centres, radii = centres[exact.kept], radii[exact.kept]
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
        "exact_shares": exact.shares[exact.kept],
    }


def _optimize(domain: nc.Domain, like: Spots | None, options: Namespace) -> Outcome:
    radii, before = (
        _like(domain, like, options) if like else (_radii(options.traps, options.radius), {})
    )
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


def _like(domain: nc.Domain, spots: Spots, options: Namespace) -> tuple[Real, dict[str, float]]:
    """The radii of a file's traps, less those that merging drops, and their time as they lie."""
    centres, radii = spots.centres, spots.radii
    # Warnings about these traps would be taken for the result's.
    with naming(options.like), warnings.catch_warnings(action="ignore"):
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
