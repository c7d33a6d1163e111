"""The eccentricities that the paper's labels allow, and the verdicts that rest on them."""

import pandas as pd
import pytest

import narrowcapture as nc
from narrowcapture.paper.experiments.eccentricities import eccentricity_ranges
from tests.clone import ROOT

PUBLISHED = pd.read_csv(ROOT / "config/published/table2.csv")
RANGES = pd.read_csv(ROOT / "results/tables/eccentricities.csv", index_col=0)


def matches(label, eccentricity):
    printed = PUBLISHED.query(f"n <= 12 and eccentricity == {label}")
    return all(
        abs(
            nc.optimize(nc.Ellipse(eccentricity), [0.05] * n, effort=0.1, generations=1).merit
            - merit
        )
        <= 5e-5
        for n, merit in zip(printed["n"], printed["merit"], strict=True)
    )


@pytest.mark.parametrize(
    ("label", "end", "outward"),
    [(0.472, "highest", 1), (0.802, "lowest", -1), (0.995, "lowest", -1), (0.995, "highest", 1)],
)
def test_fresh_searches_match_the_paper_just_inside_a_range_and_not_outside(label, end, outward):
    edge = RANGES.loc[label, end]
    assert matches(label, edge - 1e-7 * outward) and not matches(label, edge + 1e-8 * outward)


def test_values_that_no_eccentricity_gives_are_refused():
    with pytest.raises(nc.InputError, match="no eccentricity"):
        eccentricity_ranges(PUBLISHED.assign(merit=PUBLISHED["merit"] + 0.01), [0.472])


def test_an_improvement_holds_over_the_whole_range():
    table = pd.read_csv(ROOT / "results/tables/table2.csv", index_col=[0, 1])
    assert (table.query("verdict == 'improved'")["least_gain"] > 5e-5).all()
    for row in (4, 0.802), (12, 0.995):
        assert table.loc[row, "merit_paper"] - table.loc[row, "merit"] > 5e-5
        assert table.loc[row, "verdict"] == "explained"
