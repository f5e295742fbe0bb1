from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import NAMED
from orthocate._fitting.plan import Plan
from orthocate._inference.checks.overlap import check_overlap
from tests.orthocate.estimands.hand_made import make_rows
from tests.orthocate.inference.hand_made import fitted

PLACE = np.arange(200)
X = pd.DataFrame({"noise": PLACE % 3, "frail": PLACE < 50})
LEAVE_OUT = "Leave out the kinds of people who seldom or never get that arm."
OVERLAP = 'the overlap weight, weight="overlap", asks only about comparable people'
CALIBRATE = "calibrate=True bounds the inverse weights that come from a model"


def frail_never_get(arm, weight="uniform", **plan):
    member, chance = (PLACE >= 50) & (PLACE % 2 == 0), np.where(PLACE < 50, 0.001, 0.5)
    rows = make_rows(PLACE, member == arm, X=X)
    propensity = chance if arm else 1 - chance
    return fitted(rows, ArmEstimand(NAMED[weight]), Plan(seed=0, **plan), propensity=propensity)


def test_a_part_without_treated_rows_is_counted_and_named():
    (finding,) = check_overlap(frail_never_get(1))
    assert (finding.kind, finding.severity, finding.columns) == (
        "overlap",
        "undermines",
        ("frail",),
    )
    assert finding.cause == (
        "Poor overlap: 25% of the population (50 rows) are less likely to be in arm 1 than anyone "
        "who is, so their outcomes are extrapolated. The column that most sets them apart is "
        "'frail'. Of 200 rows, 50 have a chance so small that their inverse weight would be over "
        "50 times the mean, and 0 carry such a weight."
    )


@pytest.mark.parametrize(
    ("record", "cures"),
    [
        (
            frail_never_get(1),
            f'{OVERLAP}; weight="treated" needs only controls who are like the treated; '
            f"{CALIBRATE}.",
        ),
        (
            frail_never_get(0, calibrate=True),
            f'{OVERLAP}; weight="controls" asks about the untreated. weight="treated" will not '
            "help, since some of the treated lack controls.",
        ),
        (
            frail_never_get(0, "treated", clip=0.001),
            f"{OVERLAP}; {CALIBRATE}; a smaller clip moves fewer chances.",
        ),
    ],
)
def test_only_cures_that_can_work_are_offered(record, cures):
    assert check_overlap(record)[0].cure == f"{LEAVE_OUT} Otherwise: {cures}"


@pytest.mark.parametrize(
    ("inverse", "severity", "cause"),
    [
        (66, "undermines", "Poor overlap: of those in arm 1, one carries 25% of the weight."),
        (
            42,
            "caution",
            "Some rows have little chance of being in arm 1, so estimates may be "
            "unstable. Weighting takes the effective size of those who are from 100 to 27.",
        ),
    ],
)
def test_one_heavy_row_is_a_caution_or_worse(inverse, severity, cause):
    rows = make_rows(PLACE, PLACE % 2 == 0, X=X)
    (finding,) = check_overlap(fitted(rows, propensity=np.where(PLACE, 0.5, 1 / inverse)))
    assert (finding.severity, finding.cause[: len(cause)]) == (severity, cause)


def test_a_treatment_that_a_column_decides_has_no_cure_by_weights():
    propensity = np.repeat([0.99, 0.9, 0.06, 0.01], [45, 5, 2, 148])
    (finding,) = check_overlap(fitted(make_rows(PLACE, X["frail"], X=X), propensity=propensity))
    assert finding.cause == (
        "Almost no overlap: the covariates, above all 'frail', nearly decide the treatment. Only 7 "
        "of 200 rows have a propensity from 0.05 to 0.95."
    )


def test_a_part_without_outcomes_is_blamed_on_observation():
    rows = make_rows(PLACE, PLACE % 2, X=X)
    rows = replace(rows, y=np.where(X["frail"] & (PLACE % 2 == 1), np.nan, PLACE))
    (finding,) = check_overlap(fitted(rows, observation=np.where(rows.missing, 0.1, 0.9)))
    assert finding.kind == "missing_outcomes"
    assert "25% of an arm (25 rows) are less likely to be observed in arm 1" in finding.cause
    assert finding.cure == "Leave out the kinds of people whose outcome is almost never observed."
