"""What every workflow script shares."""

import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from narrowcapture.errors import InputError


@contextmanager
def one_message() -> Iterator[None]:
    """End the process with one line and status 2 if the input is bad."""
    try:
        yield
    except InputError as error:
        print(f"narrowcapture: error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send output and warnings to the log. A failure shows there and on the terminal."""
    gc.freeze()  # searching the imported libraries for garbage takes longer than most cases
    with one_message(), Path(path).open("w", encoding="utf-8") as log:
        try:
            with redirect_stdout(log), redirect_stderr(log):
                yield
        except Exception:
            traceback.print_exc(file=log)
            raise
    gc.freeze()
