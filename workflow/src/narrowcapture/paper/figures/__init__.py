"""The paper's figures, and ours about it."""

import narrowcapture.plots  # noqa: F401, which must be the first to import Matplotlib
