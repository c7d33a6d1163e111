"""What keeps a study's folder sound when a run is killed, fails, or is started twice."""

import fcntl
import os
import time
from pathlib import Path

from narrowcapture.errors import InputError
from narrowcapture.files.atomic import write
from narrowcapture.study.casefile import read_cases
from narrowcapture.study.plan import Study


class Safeguards:
    def __init__(self, study: Study) -> None:
        self._results, self._figures = Path(study.results), Path(study.figures)
        self._cases = [self._results / "cases" / f"{name}.json" for name in study.cases]
        self._kept: dict[Path, bytes] = {}
        self.stamp = (self._results / "cases" / ".begun").as_posix()

    def prepare(self) -> None:
        """Refuse damaged case files, and stamp a folder that has not been worked in.

        Snakemake does not rebuild a missing case while what follows from it looks up to date,
        as committed tables do in a fresh clone. The stamp is upstream of all, and newer.
        """
        read_cases(path for path in self._cases if path.exists())
        if not Path(self.stamp).exists():
            Path(self.stamp).parent.mkdir(parents=True, exist_ok=True)
            write(self.stamp, f"{time.time()}\n")

    def start(self) -> None:
        """Lock the folder, and remember its outputs.

        Unlike Snakemake's lock files, this lock dies with its process, so a killed run needs no
        `--unlock`. A file system without locks goes unguarded.
        """
        self._lock = Path(self.stamp).with_name(".lock").open("a")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is at work in {self._results}") from None
        except OSError:
            pass
        outputs = [*self._cases, self._results / "summary.md", *self._results.glob("tables/*")]
        self._kept = {
            p: p.read_bytes() for p in [*outputs, *self._figures.glob("*")] if p.is_file()
        }

    def restore(self) -> None:
        """Put back what Snakemake deleted for jobs that then failed, dated so as to be remade."""
        for path, content in self._kept.items():
            if not path.exists():
                write(path, content)
                os.utime(path, (1, 1))
