"""`optimize` and `evaluate`: from options to calls of the public interface."""

import sys
import warnings
from argparse import Namespace
from typing import Any

import numpy as np

import narrowcapture as nc
from narrowcapture.arrays import Real
from narrowcapture.cli.progress import status, watching
from narrowcapture.cli.readable import readable
from narrowcapture.errors import SOLVE_EXACTLY
from narrowcapture.files.atomic import as_json, as_path, check_writable
from narrowcapture.files.points import write_traps
from narrowcapture.limits import MAX_EXACT, MAX_OPTIMIZE, check_count, positive, whole


def run(options: Namespace) -> int:
    _check_outputs(options)
    positive(options.diffusivity, "--diffusivity")
    status("starting (the first run compiles for some seconds)")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", nc.AccuracyWarning)
            domain = _domain(options)
            command = _optimize if options.command == "optimize" else _evaluate
            result, extras = command(domain, options)
            exact = None
            if (options.exact or vars(options).get("polish")) and not extras.get("interrupted"):
                exact, facts = _solve(domain, result, options.diffusivity)
                extras |= facts
            extras |= _against_bound(domain, result, exact, options.diffusivity)
    finally:
        status("")

    report = vars(result) | extras | _describe(domain, options)
    messages = (str(w.message).removesuffix(SOLVE_EXACTLY if exact else "") for w in caught)
    report["warnings"] = list(dict.fromkeys(messages))
    for message in report["warnings"]:
        print(f"warning: {message}", file=sys.stderr)
    try:
        if options.output:
            write_traps(options.output, result.centres, result.radii)
        if options.plot:
            field = exact if options.exact else None
            nc.plot(domain, result.centres, result.radii, options.plot, solution=field)
    finally:  # a full disk does not lose the answer
        print(as_json(report) if options.json else readable(report), end="", flush=True)
    return 130 if report.get("interrupted") else 0


def _solve(
    domain: nc.Domain, result: nc.Evaluation, diffusivity: float
) -> tuple["nc.ExactSolution | None", dict[str, Any]]:
    """The exact solution. Ctrl-C gives it up, but not the arrangement."""
    status("solving the PDE")
    try:
        exact = nc.solve_exact(domain, result.centres, result.radii, diffusivity)
    except KeyboardInterrupt:
        return None, {"interrupted": True}
    return exact, {
        "mean_time_exact": exact.mean_time,
        "exact_error": exact.error,
        "exact_converged": exact.converged,
        "exact_shares": exact.shares,
    }


def _against_bound(
    domain: nc.Domain, result: nc.Evaluation, exact: "nc.ExactSolution | None", diffusivity: float
) -> dict[str, Any]:
    """The bound, and the largest share of the time that another arrangement could save."""
    bound = nc.lower_bound(domain, result.radii, diffusivity)
    time = exact.mean_time if exact else result.amfpt_corrected
    saving = 1 - bound / time
    if not exact and saving < -1e-9:
        message = f"the corrected time is below the proven bound, so it is wrong{SOLVE_EXACTLY}"
        warnings.warn(message, nc.AccuracyWarning, stacklevel=1)
        saving = np.nan
    return {
        "lower_bound": bound,
        "possible_saving": np.maximum(saving, 0),
        "possible_saving_from": "exact" if exact else "corrected",
    }


def _against_random(domain: nc.Domain, result: nc.Evaluation, options: Namespace) -> dict[str, Any]:
    """Where the arrangement falls among random ones, all by their corrected times."""
    if np.isnan(result.amfpt_corrected):
        raise nc.InputError("--versus-random compares corrected times, and these traps have none")
    status("placing the traps at random")
    times = nc.random_times(domain, result.radii, options.seed, diffusivity=options.diffusivity)
    return {
        "samples": len(times),
        "mean": times.mean(),
        "std": times.std(ddof=1),
        "slower": (times > result.amfpt_corrected).sum(),
    }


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


def _domain(options: Namespace) -> nc.Domain:
    if options.outline is not None:
        if not isinstance(options.smooth, bool):
            positive(options.smooth, "--smooth")
        return nc.Outline(nc.read_outline(options.outline), options.smooth)
    if options.smooth is not False:
        raise nc.InputError("--smooth goes with --outline")
    if options.near_disk:
        sigma, k = options.near_disk
        return nc.NearDisk(sigma, int(k) if k.is_integer() else k)
    if options.axes:
        return nc.Ellipse(a=options.axes[0], b=options.axes[1])
    return nc.Ellipse(options.eccentricity)


def _describe(domain: nc.Domain, options: Namespace) -> dict[str, Any]:
    facts = {"domain": repr(domain), "area": domain.area, "diffusivity": options.diffusivity}
    if isinstance(domain, nc.Ellipse):
        facts["domain"] = f"ellipse with semi-axes {domain.a:.6g} and {domain.b:.6g}"
    elif isinstance(domain, nc.Outline):
        facts["domain"] = f"outline of {domain.count} points"
        facts["smoothing_displacement"] = domain.displacement
    return facts


def _evaluate(domain: nc.Domain, options: Namespace) -> tuple[nc.Evaluation, dict[str, Any]]:
    centres, radii = nc.read_traps(options.file, options.radius)
    if options.exact:
        check_count(len(radii), MAX_EXACT, "the exact solver")
    result = _evaluate_file(domain, options.file, centres, radii, options.diffusivity)
    if options.versus_random:
        return result, {"versus_random": _against_random(domain, result, options)}
    return result, {}


def _evaluate_file(
    domain: nc.Domain, path: str, centres: Real, radii: Real, diffusivity: float
) -> nc.Evaluation:
    try:
        return nc.evaluate(domain, centres, radii, diffusivity)
    except nc.InputError as error:
        raise nc.InputError(f"{path}: {error}") from None


def _optimize(domain: nc.Domain, options: Namespace) -> tuple[nc.Evaluation, dict[str, Any]]:
    extras = {}
    if options.like is None:
        radii = _radii(options.traps, options.radius)
    elif options.traps or len(options.radius or []) > 1:
        raise nc.InputError(
            "--like takes the traps from its file: give no --traps, and at most one --radius"
        )
    else:
        centres, radii = nc.read_traps(options.like, *options.radius or [])
        with warnings.catch_warnings(action="ignore"):  # they would be taken for the result's
            before = _evaluate_file(domain, options.like, centres, radii, options.diffusivity)
        extras["amfpt_corrected_before"] = before.amfpt_corrected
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
    return best, extras | {"interrupted": best.interrupted}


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
