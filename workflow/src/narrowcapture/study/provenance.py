"""What a run was made with."""

import hashlib
import platform
import subprocess
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

PACKAGES = "narrowcapture matplotlib numba numpy pandas pymoo scipy snakemake"


def provenance(root: str, config: dict[str, Any], artifacts: Iterable[str]) -> dict[str, Any]:
    """The commit is None unless `root` is itself a git checkout."""
    return {
        "commit": _git(root, "rev-parse", "HEAD"),
        "modified_files": _git(root, "diff", "--name-only", "HEAD"),
        "python": platform.python_version(),
        "platform": platform.platform(),
        "versions": {name: version(name) for name in PACKAGES.split()},
        "config": config,
        "sha256": {path: hashlib.sha256(Path(path).read_bytes()).hexdigest() for path in artifacts},
    }


def _git(root: str, *arguments: str) -> str | None:
    if not (Path(root) / ".git").exists():
        return None
    try:
        return subprocess.check_output(["git", "-C", root, *arguments], text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return None
