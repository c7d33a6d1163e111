import sys
from pathlib import Path

import numpy as np
import pytest

from tests.clone import Clone


@pytest.fixture
def rng():
    return np.random.default_rng(2022)


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    """A checkout in which the quick study has run through every rule. Tests only read it.

    It and its interpreter have awkward paths, and it inherits a notebook's MPLBACKEND.
    """
    folder = tmp_path_factory.mktemp("quick")
    clone = Clone(folder / "Anna's {new} clone")
    (folder / "my env").symlink_to(sys.prefix)
    clone.python = folder / "my env" / Path(sys.executable).relative_to(sys.prefix)
    clone.head = clone.commit()
    clone.first_run = clone.snakemake("all", "shapes", "census", "scaling", "decay", "cells")
    return clone


@pytest.fixture
def fresh(tmp_path):
    return Clone(tmp_path / "clone")
