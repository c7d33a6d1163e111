"""Second-order work at a minimum: Newton's method, and the proof that it is no saddle."""

import numpy as np
from scipy.linalg import null_space

from narrowcapture.arrays import Complex, Real
from narrowcapture.model.objective import Objective
from narrowcapture.model.traps import fault
from narrowcapture.search.lbfgs import descend
from narrowcapture.search.local import Minimum
from narrowcapture.search.rings import aligned

NOISE = 1e-9  # of an eigenvalue from finite differences
FLAT = 1e-8  # an eigenvalue below which a ring of traps turns freely
LOOSE = 1e-6  # one below which rounding error would show in where it stops
STRIDE = 0.05


def modes(objective: Objective, z: Complex) -> tuple[Real, Real]:
    """The Hessian's eigenvalues, ascending, and eigenvectors; the disk's rotation is left out.

    The Hessian is the central difference of the analytic gradient.
    """
    step = 2e-5 / np.sqrt(len(z))
    shifts = (step * np.eye(2 * len(z))).view(complex)
    hessian = np.array([objective(z + s)[1] - objective(z - s)[1] for s in shifts]).view(float)
    hessian = (hessian + hessian.T) / (4 * step)
    if not (np.isinf(objective.domain.rotations) and np.abs(z).max() > 1e-4):
        return np.linalg.eigh(hessian)
    basis = null_space((1j * z).view(float)[None])
    values, vectors = np.linalg.eigh(basis.T @ hessian @ basis)
    return values, basis @ vectors


def settle(objective: Objective, minimum: Minimum) -> tuple[Minimum, float]:
    """The minimum converged to rounding error, and its lowest Hessian eigenvalue.

    Rings of traps slide along curved, nearly flat valleys, so each Newton step is kept short and
    followed by a descent back to the valley floor. A saddle is left by its downhill direction.
    Traps in contact are returned as they are.
    """
    if minimum.in_contact:
        return minimum, np.nan
    z = minimum.z
    for remaining in range(30, -1, -1):
        value, z = descend(objective, z, 1e-13, steps=1000)
        if value > minimum.value + 1e-9 or fault(objective.domain, z, objective.radii):
            return minimum, float(modes(objective, minimum.z)[0][0])
        values, vectors = modes(objective, z)
        slopes = objective(z)[1].view(float) @ vectors
        step = np.where(values > NOISE, -slopes / np.maximum(values, NOISE), 0)
        if values[0] < -NOISE:
            step[0] = np.copysign(STRIDE, -slopes[0])
        length = float(np.linalg.norm(step))
        if remaining or length < 1e-7:
            z = z + (vectors @ step).view(complex) * STRIDE / max(STRIDE, length)
        if length < 1e-7:
            break
    minimum = Minimum(objective(z)[0], z)
    if np.isinf(objective.domain.rotations) and values[0] < LOOSE:
        minimum = aligned(objective, minimum)
        values = modes(objective, minimum.z)[0]
    return minimum, float(values[0])
