"""The wall that a user's points stand for: a smooth curve, or their polygon."""

import warnings
from collections.abc import Sequence

from narrowcapture.arrays import Real
from narrowcapture.domains.base import Domain
from narrowcapture.domains.outline import Outline, plainly_smooth
from narrowcapture.domains.polygon import Polygon
from narrowcapture.errors import AccuracyWarning, InputError


def wall_through(
    points: Real, holes: Sequence[Real] = (), smooth: bool | float = False, polygon: bool = False
) -> Domain:
    """The smooth wall if it is asked for, or if the points plainly sample one; else the polygon."""
    if smooth and polygon:
        raise InputError("a wall is either smoothed or taken as a polygon, not both")
    if smooth and holes:
        raise InputError("a wall with holes cannot be smoothed: leave smoothing out")
    if smooth:
        return Outline(points, smooth)
    if not (polygon or holes) and plainly_smooth(points):
        try:
            with warnings.catch_warnings(action="error", category=AccuracyWarning):
                return Outline(points)
        except (InputError, AccuracyWarning):
            pass  # it is too thin or too deeply lobed for a conformal map
    return Polygon(points, holes)
