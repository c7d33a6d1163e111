"""`make check`: python -m narrowcapture.check COMMITTED_TABLES FRESH_TABLES PUBLISHED."""

import argparse
from pathlib import Path

from narrowcapture.study.job import one_message
from narrowcapture.tables.drift import drift


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Name the rows that did not reproduce.")
    for name in ("committed", "fresh", "published"):
        parser.add_argument(name, type=Path, help=f"the folder of the {name} tables")
    folders = parser.parse_args(arguments)
    with one_message():
        problems = drift(folders.committed, folders.fresh, folders.published)
    for problem in problems:
        print(problem)
    print(
        f"{len(problems)} problem(s) with {folders.fresh}" if problems else "Every row reproduces."
    )
    return 1 if problems else 0


if __name__ == "__main__":
    raise SystemExit(main())
