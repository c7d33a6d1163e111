"""From options to the domain that they describe."""

from argparse import Namespace
from typing import Any

import narrowcapture as nc
from narrowcapture.domains.traced import wall_through
from narrowcapture.files.points import read_rings
from narrowcapture.limits import positive


def chosen_domain(options: Namespace) -> nc.Domain:
    if options.outline is not None:
        if not isinstance(options.smooth, bool):
            positive(options.smooth, "--smooth")
        outer, *holes = read_rings(options.outline)
        return wall_through(outer, holes, options.smooth, options.polygon)
    if options.smooth is not False or options.polygon:
        raise nc.InputError(f"--{'polygon' if options.polygon else 'smooth'} goes with --outline")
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
