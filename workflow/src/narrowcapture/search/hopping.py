"""Basin hopping in independent walks, until enough of them end at the same best minimum."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from narrowcapture.arrays import Complex
from narrowcapture.errors import InputError
from narrowcapture.model.objective import Objective
from narrowcapture.search.local import Minimum, relax, tighten
from narrowcapture.search.moves import perturb

TIE = 5e-10  # minima this close in value count as one
CONTACT_TIE = 1e-7  # the same for traps in contact, which converge less finely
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

        jams = 0
        while self.best is None or not (self.hits >= hits or finished()):
            first = relax(self.objective, start)
            start = domain.sample(self.rng, n)
            if first.value < np.inf:
                self.ends.append(self._walk(first, finished))
            elif self.best is None and (jams := jams + 1) == JAMS:
                raise InputError(
                    f"{n} traps do not fit: the search found no arrangement without overlap "
                    f"(they would cover {(self.objective.radii**2).sum():.0%} of the area)"
                )
        return self.best

    def _walk(self, here: Minimum, finished: Callable[[], bool]) -> Minimum:
        """Hop downhill until a run of hops has brought nothing."""
        radii = self.objective.radii
        patience = (8 + len(radii) // 5) * (1 if np.ptp(radii) == 0 else 4)
        idle = 0
        while idle < patience:
            self.best = _lower(self.best, here)
            if finished():
                break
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
