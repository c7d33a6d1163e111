"""From options to the domain and the traps that they describe."""

from argparse import Namespace
from typing import Any

import narrowcapture as nc
from narrowcapture.files.atomic import as_path, check_writable
from narrowcapture.files.rows import parse_where
from narrowcapture.files.traps import Spots, read_spots
from narrowcapture.limits import positive


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    given = vars(options)
    taken = {
        as_path(given[name]).resolve() for name in ("file", "like", "outline") if given.get(name)
    }
    for path in (
        given[name] for name in ("output", "plot", "curve") if given.get(name) is not None
    ):
        check_writable(path)
        if as_path(path).resolve() in taken:
            raise nc.InputError(f"{path} is named twice, and would be overwritten")
        taken.add(as_path(path).resolve())
    if given.get("plot"):
        from narrowcapture.plots.style import picture_format

        picture_format(options.plot)


def chosen_spots(path: str, radius: float | None, options: Namespace, limit: int) -> Spots:
    scale = positive(options.trap_scale, "--trap-scale")
    spots = read_spots(path, radius, options.columns, parse_where(options.where), scale, limit)
    return spots.reacting(options.reactivity)


def described_columns(spots: Spots) -> str:
    listed = ", ".join(f"{role} from {heading!r}" for role, heading in spots.columns.items())
    return listed + f" (in {spots.unit})" * (spots.unit is not None and spots.unit not in listed)


def chosen_domain(options: Namespace) -> nc.Domain:
    if options.outline is not None:
        if not isinstance(options.smooth, bool):
            positive(options.smooth, "--smooth")
        scale = positive(options.wall_scale, "--wall-scale")
        shape = {"smooth": options.smooth, "polygon": options.polygon}
        return nc.read_domain(options.outline, options.cell, scale=scale, **shape)
    for name, given in (
        ("smooth", options.smooth is not False),
        ("polygon", options.polygon),
        ("cell", options.cell is not None),
        ("wall-scale", options.wall_scale != 1),
    ):
        if given:
            raise nc.InputError(f"--{name} goes with --outline")
    if options.near_disk:
        sigma, k = options.near_disk
        return nc.NearDisk(sigma, int(k) if k.is_integer() else k)
    if options.axes:
        return nc.Ellipse(a=options.axes[0], b=options.axes[1])
    return nc.Ellipse(options.eccentricity)


def describe(domain: nc.Domain) -> dict[str, Any]:
    facts = {"domain": repr(domain), "area": domain.area}
    if isinstance(domain, nc.Ellipse):
        facts["domain"] = f"ellipse with semi-axes {domain.a:.6g} and {domain.b:.6g}"
    elif isinstance(domain, nc.Outline):
        facts["domain"] = f"smooth outline of {domain.count} points"
        facts["smoothing_displacement"] = domain.displacement
    elif isinstance(domain, nc.Polygon):
        holes = f" with {domain.holes} hole{'s' * (domain.holes > 1)}" * (domain.holes > 0)
        facts["domain"] = f"polygon of {domain.count} points{holes}"
    return facts
