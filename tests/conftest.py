import numpy as np
import pytest

from tests.clone import Clone


@pytest.fixture
def rng():
    return np.random.default_rng(2022)


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    """A clone in which the quick study has run through every rule. Tests only read it."""
    clone = Clone(tmp_path_factory.mktemp("quick") / "a clone")
    clone.first_run = clone.snakemake("all", "shapes", "census", "scaling")
    return clone
