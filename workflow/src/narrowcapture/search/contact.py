"""Descent for traps so crowded that they press on each other or on the wall.

An augmented Lagrangian holds every gap open by a hair, so that the result is strictly admissible.
"""

from functools import partial

import numpy as np

from narrowcapture.arrays import Complex, Real
from narrowcapture.model.objective import Objective
from narrowcapture.model.traps import fault
from narrowcapture.search.lbfgs import Function, descend

HAIR = 1e-6  # of the radii


def press(objective: Objective, z: Complex, ceiling: float) -> tuple[float, Complex, bool]:
    """The constrained minimum, and whether a constraint holds it. Infinite if the traps jam."""
    forces, stiffness, worst = np.zeros((len(z), len(z))), 5.0, np.inf
    for attempt in range(25):
        function = objective if attempt else objective.point_limit
        penalised = partial(_penalised, objective, function, forces, stiffness)
        _, z = descend(penalised, z, max(1e-7, 10.0 ** -(2 + attempt)), steps=300)
        overlap = _overlaps(objective, z)[0]
        forces = np.maximum(forces + stiffness * overlap, 0)
        last, worst = worst, np.abs(overlap[forces > 0]).max(initial=0)
        if attempt >= 5 and worst < HAIR * objective.radii.max() / 100:
            break
        if stiffness > 1e4 or (attempt >= 2 and ceiling < objective(z)[0] - worst):
            break
        stiffness *= 4 if worst > last / 2 else 1
    if fault(objective.domain, z, objective.radii):
        return np.inf, z, True
    return objective(z)[0], z, bool(forces.any())


def _overlaps(objective: Objective, z: Complex) -> tuple[Real, Complex]:
    """How far trap i reaches into trap j, and the way out for i. The diagonal is the wall."""
    radii, apart = objective.radii * (1 + HAIR), z[:, None] - z
    distance = np.abs(apart) + np.eye(len(z))
    overlap, away = radii[:, None] + radii - distance, apart / distance
    clearance, inward = objective.domain.clearance(z)
    np.fill_diagonal(overlap, radii - clearance)
    np.fill_diagonal(away, inward)
    return overlap, away


def _penalised(
    objective: Objective, function: Function, forces: Real, stiffness: float, z: Complex
) -> tuple[float, Complex]:
    value, gradient = function(z)
    if value == np.inf:
        return value, gradient
    objective.contact_checks += 1
    overlap, away = _overlaps(objective, z)
    push = np.maximum(forces + stiffness * overlap, 0)
    return value + (np.triu(push) ** 2).sum() / (2 * stiffness), gradient - (push * away).sum(
        axis=1
    )
