"""Basin hopping in independent walks, until enough of them end at the same best minimum.

Traps of mixed sizes have far more minima, so for them a walk is a whole population of short
walks, bred by crossover until it stops improving.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from narrowcapture.arrays import Complex
from narrowcapture.errors import InputError
from narrowcapture.model.objective import Objective
from narrowcapture.search.local import Minimum, relax, tighten
from narrowcapture.search.moves import perturb, splice

TIE = 5e-10  # minima this close in value count as one
CONTACT_TIE = 1e-7  # the same for traps in contact, which converge less finely
POPULATION = 12
JAMS = 12  # failed starts after which the traps are taken not to fit


@dataclass
class Hopper:
    """The state of a search: its best minimum, and where each finished walk ended."""

    objective: Objective
    rng: np.random.Generator
    best: Minimum | None = None
    ends: list[Minimum] = field(default_factory=list)

    @property
    def hits(self) -> int:
        """How many walks ended at the best minimum."""
        ceiling = self.best.value + _tie(self.best) if self.best else np.inf
        return sum(1 for end in self.ends if end.value < ceiling)

    def run(self, start: Complex, hits: int, budget: float, stop: Callable[[], bool]) -> Minimum:
        """Walk from `start`, then from random starts.

        Ends once `hits` walks agree, the `budget` of work is spent, or `stop` says so.
        """
        domain, n = self.objective.domain, len(start)
        budget += self.objective.work

        def finished() -> bool:
            return stop() or self.objective.work > budget

        jams, walk = 0, self._breed if np.ptp(self.objective.radii) else self._walk
        while self.best is None or not (self.hits >= hits or finished()):
            first = relax(self.objective, start)
            start = domain.sample(self.rng, n)
            if first.value < np.inf:
                self.ends.append(walk(first, finished))
            elif self.best is None and (jams := jams + 1) == JAMS:
                raise InputError(
                    f"{n} traps do not fit: the search found no arrangement without overlap "
                    f"(they would cover {(self.objective.radii**2).sum():.0%} of the area)"
                )
        return self.best

    def _breed(self, first: Minimum, finished: Callable[[], bool]) -> Minimum:
        """Walk from random founders, then from splices of the best distinct results."""
        domain, radii = self.objective.domain, self.objective.radii
        population, founders, idle = [self._walk(first, finished)], 1, 0
        while idle < len(radii) ** 2 / 6 and not finished():
            if founders < POPULATION:
                start, founders = domain.sample(self.rng, len(radii)), founders + 1
            else:
                i, j = self.rng.integers(len(population), size=2)
                start = splice(domain, population[i].z, population[j].z, radii, self.rng)
                idle += 1
            if (child := relax(self.objective, start)).value == np.inf:
                continue
            child = self._walk(child, finished)
            if all(abs(child.value - other.value) > _tie(child) for other in population):
                population = sorted([*population, child], key=lambda m: m.value)[:POPULATION]
                idle = 0 if population[0] is child else idle
        return population[0]

    def _walk(self, here: Minimum, finished: Callable[[], bool]) -> Minimum:
        """Hop downhill until a run of hops has brought nothing."""
        radii = self.objective.radii
        patience = 2 * len(radii) if np.ptp(radii) else 8 + len(radii) // 5
        idle = 0
        while idle < patience:
            self.best = _lower(self.best, here)
            if finished():
                return here
            start = perturb(self.objective.domain, here.z, radii, self.rng)
            there = relax(self.objective, start, ceiling=here.value - 2 * _tie(here))
            here, idle = (there, 0) if there.value < np.inf else (here, idle + 1)
        here = _lower(here, tighten(self.objective, here))  # so that close rivals are told apart
        self.best = _lower(self.best, here)
        return here


def _tie(minimum: Minimum) -> float:
    return CONTACT_TIE if minimum.in_contact else TIE


def _lower(old: Minimum | None, new: Minimum) -> Minimum:
    return new if old is None or new.value < old.value else old
