"""A result as text for people. `--json` prints the same facts for programs."""

import math
from typing import Any

import numpy as np

LISTED = 60  # traps


def readable(report: dict[str, Any]) -> str:
    radii = report["radii"]
    sizes = (
        f"radius {radii[0]:g}" if np.ptp(radii) == 0 else f"radii {min(radii):g} to {max(radii):g}"
    )
    facts = {
        "domain": f"{report['domain']}, area {report['area']:.6g}",
        "traps": f"{len(radii)}, {sizes}",
        "diffusivity": f"{report['diffusivity']:g}",
    }
    if "columns" in report:
        facts["columns"] = report["columns"]
    if moved := report.get("smoothing_displacement"):
        facts["smoothing"] = f"the wall passes within {moved:.3g} of every point"
    if merged := report.get("merged"):
        facts["merged"] = (
            f"dropped {merged['repeated']} repeated, {merged['outside']} wholly outside"
        )
    else:
        facts["mean time, asymptotic"] = _time(report["amfpt"])
        facts["mean time, corrected"] = _time(report["amfpt_corrected"])
    if report.get("mean_time_exact") is not None:
        error = f"  (relative error {report['exact_error']:.0e})" if "exact_error" in report else ""
        facts["mean time, exact"] = _time(report["mean_time_exact"]) + error
    for kind, key in (("corrected", "amfpt_corrected"), ("exact", "mean_time_exact")):
        if (before := report.get(f"{key}_before", math.nan)) > 0 and report[key]:
            change = report[key] / before - 1
            facts[f"before, {kind}"] = f"{_time(before)}  (the change is {change:+.1%})"
    facts["lower bound"] = _bound(report)
    if random := report.get("versus_random"):
        facts["versus random"] = (
            f"faster than {random['slower']} of {random['samples']} random arrangements, whose "
            f"corrected times are {random['mean']:.4g} ± {random['std']:.2g}"
        )
    if not merged:
        facts["merit"] = f"{report['merit']:.8g}"
    if np.ptp(radii) and not merged:
        facts["weighted merit"] = f"{report['weighted_merit']:.8g}"
    if "hits" in report:
        facts["search"] = _search(report)
    lines = [f"{name:<23}{value}" for name, value in facts.items()]
    return "\n".join([*lines, "", *_traps(report), ""])


def _time(value: float) -> str:
    return f"{value:.8g}" if value > 0 else "none: the formula breaks down"


def _bound(report: dict[str, Any]) -> str:
    bound, saving = f"{report['lower_bound']:.8g}", report["possible_saving"]
    if math.isnan(saving):
        return bound
    percent = math.ceil(1000 * saving - 1e-6) / 10  # rounded up, so that it stays true
    basis = " (by the corrected time)" * (report["possible_saving_from"] == "corrected")
    return f"{bound}: no arrangement can be more than {percent:.1f}% faster{basis}"


def _search(report: dict[str, Any]) -> str:
    if report["interrupted"]:
        return "interrupted: this is the best arrangement so far"
    found = f"{report['hits']} of {report['walks']} walks ended here"
    return found if report["confirmed"] else f"{found}; more --effort may find better"


def _traps(report: dict[str, Any]) -> list[str]:
    if len(report["radii"]) > LISTED:
        return ["--output or --json lists the traps."]
    digits = 9 - math.floor(math.log10(report["area"]) / 2)  # hide rounding error about zero
    kind, key = ("exact", "exact_shares") if "exact_shares" in report else ("asymptotic", "shares")
    rows = zip(np.round(report["centres"], digits) + 0, report["radii"], report[key], strict=True)
    return [f"trap {'x':>13} {'y':>13} {'radius':>10} {'captures':>9} ({kind})"] + [
        f"{k:4d} {x:13.7g} {y:13.7g} {radius:10.4g} {share:9.2%}"
        for k, ((x, y), radius, share) in enumerate(rows, 1)
    ]
