"""What made each stored result, kept beside it in `results/records/`.

Every job ends by recording its parameters, the code and libraries that it loaded, and checksums of
what it read and wrote. A result is reused only if its record fits it, and fits what is asked for
now. No path or date is recorded, so a study's folder can be moved or copied.
"""

import hashlib
import json
import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from narrowcapture.files.atomic import PathLike, as_json, write

PACKAGE = Path(__file__).resolve().parents[2]
LIBRARIES = ("matplotlib", "ngsolve", "numba", "numpy", "pandas", "pymoo", "scipy", "shapely")

Job = Any  # Snakemake's view of a job, in a script or in the graph: input, output, params and log


def checksum(path: PathLike) -> str | None:
    """None if the file cannot be read."""
    try:
        with Path(path).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


class Record:
    """The record of a running job. What it starts from is noted before it can change."""

    def __init__(self, job: Job, script: Path) -> None:
        self._job = job
        self._asked = _asked(job, script, checksum)
        self._code = _loaded_code()

    def close(self) -> None:
        made = {
            "code": _loaded_code() | self._code,
            "versions": {name: version(name) for name in LIBRARIES if name in sys.modules},
            "outputs": [checksum(path) for path in self._job.output],
        }
        path = _record_path(self._job)
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path, as_json(self._asked | made, indent=1))


def stale_outputs(jobs: Iterable[tuple[Job, Path]]) -> list[str]:
    """The stored results that these jobs, each with its script, cannot be shown to have made."""
    summed, installed = cache(checksum), cache(version)

    def is_current(job: Job, script: Path) -> bool:
        try:
            record = json.loads(_record_path(job).read_bytes())
            return (
                all(record[key] == value for key, value in _asked(job, script, summed).items())
                and all(summed(PACKAGE / name) == was for name, was in record["code"].items())
                and all(installed(name) == was for name, was in record["versions"].items())
                and all(
                    summed(str(path)) in (was, None)
                    for path, was in zip(job.output, record["outputs"], strict=True)
                )
            )
        except (OSError, ValueError, LookupError, TypeError, AttributeError, ImportError):
            return False  # the record is missing or damaged

    return [
        str(path)
        for job, script in jobs
        if not is_current(job, script)
        for path in job.output
        if Path(path).exists()
    ]


def _asked(job: Job, script: Path, summed: Callable[..., str | None]) -> dict[str, Any]:
    return {
        "script": summed(script),
        "params": json.loads(as_json(dict(job.params.items()))),
        "inputs": [summed(str(path)) for path in job.input],
    }


def _loaded_code() -> dict[str, str | None]:
    """The package's modules that this process has imported, and the styles beside them."""
    files = [
        Path(module.__file__).resolve()
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] == "narrowcapture" and module.__file__
    ]
    files += [style for path in files if (style := path.with_suffix(".mplstyle")).exists()]
    return {path.relative_to(PACKAGE).as_posix(): checksum(path) for path in sorted(files)}


def _record_path(job: Job) -> Path:
    """Each job has a log of its own, and its record has the same name under `records/`."""
    before, _, name = Path(job.log[0]).with_suffix(".json").as_posix().rpartition("results/logs/")
    return Path(f"{before}results/records/{name}")
