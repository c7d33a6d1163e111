"""What keeps a study's folder sound when a run is killed, fails, or is started twice."""

import os
from pathlib import Path

from filelock import FileLock, Timeout

from narrowcapture.errors import InputError
from narrowcapture.files.atomic import write
from narrowcapture.paper.study.casefile import read_cases
from narrowcapture.paper.study.committed import keep_shipped
from narrowcapture.paper.study.plan import Study


class Safeguards:
    def __init__(self, study: Study) -> None:
        self._results, self._figures = Path(study.results), Path(study.figures)
        self._cases = [self._results / "cases" / f"{name}.json" for name in study.cases]
        self._kept: dict[Path, bytes] = {}

    def inspect(self) -> None:
        """Refuse an output that is no folder, and damaged case files. Nothing is written."""
        for folder in (self._results, self._figures):
            for path in (folder, *folder.parents):
                if os.path.lexists(path) and not os.path.isdir(path):  # noqa: PTH112, never raises
                    raise InputError(f"output: cannot write to {folder}: {path} is not a folder")
        read_cases(path for path in self._cases if os.path.exists(path))  # noqa: PTH110, likewise

    def start(self) -> None:
        """Lock the folder, and remember its outputs."""
        try:
            for folder in (self._results, self._figures):
                folder.mkdir(parents=True, exist_ok=True)
            for folder in (self._figures, self._results, *self._results.glob("*/")):
                if not os.access(folder, os.W_OK):
                    raise InputError(f"output: cannot write to {folder}: permission denied")
            self._lock()
            keep_shipped(self._results)
        except OSError as error:
            raise InputError(
                f"output: cannot write to {error.filename}: {error.strerror}"
            ) from None
        outputs = [*self._cases, self._results / "summary.md", *self._results.glob("tables/*")]
        self._kept = {
            p: p.read_bytes() for p in [*outputs, *self._figures.glob("*")] if p.is_file()
        }

    def restore(self) -> None:
        """Put back what Snakemake deleted for jobs that then failed."""
        for path, content in self._kept.items():
            if not path.exists():
                write(path, content)

    def _lock(self) -> None:
        """Unlike Snakemake's, this lock dies with its process, so nothing ever needs `--unlock`."""
        self._held = FileLock(self._results / ".lock", blocking=False, fallback_to_soft=False)
        try:
            self._held.acquire()
        except Timeout:
            raise InputError(f"another run is at work in {self._results}") from None
        except OSError:
            pass  # a file system without locks goes unguarded
