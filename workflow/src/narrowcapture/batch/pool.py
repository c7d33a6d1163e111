"""Solve many cells in worker processes, so that not even a crash in one stops the others."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from narrowcapture.batch.rows import Row, Task, failed, solved

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def solve_all(
    tasks: Sequence[Task], cores: int, work: Callable[[Task], Row] = solved
) -> Generator[tuple[int, Row], None, None]:
    """Each task's number and row, as they finish. Each worker is its own pool, with one task."""
    waiting = deque(range(len(tasks)))
    idle = [_worker() for _ in range(min(cores, len(tasks)))]
    running: dict[Future[Row], tuple[int, ProcessPoolExecutor]] = {}
    others = set(multiprocessing.active_children())
    before = {name: os.environ.get(name) for name in THREADS}
    os.environ.update(dict.fromkeys(THREADS, "1"))
    try:
        while waiting or running:
            while waiting and idle:
                number, worker = waiting.popleft(), idle.pop()
                running[worker.submit(work, tasks[number])] = number, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, worker = running.pop(future)
                try:
                    row = future.result()
                except BrokenProcessPool:
                    row = failed(tasks[number], "the solver crashed, or ran out of memory")
                    worker = _worker()
                idle.append(worker)
                yield number, row
    finally:
        for process in set(multiprocessing.active_children()) - others if running else ():
            process.terminate()
        for worker in idle:
            worker.shutdown()
        for name, value in before.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})


def _worker() -> ProcessPoolExecutor:
    """Ctrl-C is left to the main process."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
