"""`plot`: the user's own arrangement, with the exact field if there is one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_edt

from narrowcapture.domains.base import Domain
from narrowcapture.errors import InputError
from narrowcapture.exact.solver import ExactSolution
from narrowcapture.files.atomic import PathLike
from narrowcapture.limits import MAX_EVALUATE
from narrowcapture.model.traps import standard_traps
from narrowcapture.plots.drawing import draw_traps, draw_wall, extent
from narrowcapture.plots.style import BLUE, save, styled

FIELD_LABEL = "mean capture time $u$"


@styled()
def plot(
    domain: Domain,
    centres: ArrayLike,
    radii: ArrayLike,
    path: PathLike | None = None,
    *,
    solution: ExactSolution | None = None,
) -> Figure:
    """Draw the traps in the domain, over the field of `solution`; save to `path` if given."""
    z, sizes = standard_traps(domain, centres, radii, MAX_EVALUATE, "a picture")
    if solution is not None and not (
        isinstance(solution, ExactSolution) and solution.solves(domain, z, sizes)
    ):
        raise InputError("solution must be what solve_exact gave for this domain and these traps")
    low, high = extent(domain)
    width, height = 5 * (high - low) / (high - low).max()
    figure = Figure((max(width + 1, 3.6), height + (1.7 if solution else 1)), layout="constrained")
    axes = figure.add_subplot(xlabel="$x$", ylabel="$y$")
    if solution:
        draw_field(axes, domain, solution)
    else:
        draw_wall(axes, domain)
    colour = "white" if solution else BLUE
    crosses = draw_traps(axes, domain, domain.points(z), sizes * domain.scale, colour)
    note = " (+ marks those too small to draw)" * crosses
    figure.suptitle(f"{len(z)} trap{'s' * (len(z) > 1)}{note}", fontsize="medium")
    if path is not None:
        save(figure, path)
    return figure


def draw_field(
    axes: Axes, domain: Domain, solution: ExactSolution, bar: Axes | None = None
) -> None:
    """Filled contours of u inside the wall, with a colour bar below or in `bar`."""
    wall, (low, high) = draw_wall(axes, domain, "none"), extent(domain)
    step = np.sqrt((high - low).prod() / 40_000)
    x, y = np.meshgrid(*(np.arange(a, b + step, step) for a, b in zip(low, high, strict=True)))
    u = solution.u(np.stack([x, y], axis=-1))
    # Continue u past the wall, so that the contours fill every cell that the wall cuts.
    u = u[tuple(distance_transform_edt(np.isnan(u), return_distances=False, return_indices=True))]
    levels = MaxNLocator(16).tick_values(0, u.max())
    contours = axes.contourf(x, y, u.clip(0), levels, cmap="cividis", zorder=0)
    contours.set_clip_path(wall)
    axes.figure.colorbar(
        contours,
        cax=bar,
        ax=axes,
        orientation="horizontal",
        label=FIELD_LABEL,
        ticks=MaxNLocator(4),
        aspect=35,
    )
