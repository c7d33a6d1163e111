"""What every workflow script shares."""

import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from narrowcapture.errors import InputError
from narrowcapture.paper.study.records import PACKAGE, Job, Record


@contextmanager
def one_message() -> Iterator[None]:
    """End the process with one line and status 2 if the input is bad."""
    try:
        yield
    except InputError as error:
        print(f"narrowcapture: error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


@contextmanager
def recorded(job: Job) -> Iterator[None]:
    """Send a job's output and warnings to its log, and record what made its results.

    A failure shows in the log and on the terminal.
    """
    gc.freeze()  # searching the imported libraries for garbage takes longer than most cases
    script = Path(str(sys.modules["__main__"].__file__))
    with one_message(), Path(job.log[0]).open("w", encoding="utf-8") as log:
        beside = script.parents[1] / "src/narrowcapture"
        if beside.exists() and not beside.samefile(PACKAGE):
            raise InputError(f"this job would run the code in {PACKAGE}, not that in {beside}")
        record = Record(job, script)
        try:
            with redirect_stdout(log), redirect_stderr(log):
                yield
        except Exception:
            traceback.print_exc(file=log)
            raise
        record.close()
    gc.freeze()
