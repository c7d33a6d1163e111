"""Clocks."""

import time
import timeit
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def fastest(*works: Callable[[], object]) -> list[float]:
    """The best of seven interleaved rounds for each, in seconds a call."""
    calls = [1 + int(0.1 / min(once(work), once(work))) for work in works]
    rounds = [
        [timeit.timeit(work, number=n) / n for work, n in zip(works, calls, strict=True)]
        for _ in range(7)
    ]
    return [min(times) for times in zip(*rounds, strict=True)]
