from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.refits.without_covariates import with_and_without, without
from superlearn.toolkit import read_table
from tests.orthocate.fitting.small_fits import DATA, ROWS, TRUTH, WEIGHT, out_of_fold, record

FOLDS = TRUTH["fold"].to_numpy()


def test_the_fits_with_and_without_a_column_are_both_new_and_on_the_same_folds():
    fitted = record(ArmEstimand(pooled=False), replace(ROWS, propensity=DATA.propensity))
    ((_, whole, less),) = with_and_without(fitted, "w")
    for refit, columns in ((whole, ["v", "w", "z"]), (less, ["v", "z"])):
        expected = out_of_fold(DATA.X[columns], DATA.y, WEIGHT * DATA.a, FOLDS)
        assert_allclose(refit.nuisances["q1"], expected)
        assert not np.allclose(refit.nuisances["propensity"], DATA.propensity, atol=0.01)
        assert refit.predictor is None


def test_a_column_is_set_to_its_median_even_where_it_was_missing():
    X = DATA.X.assign(z=np.tile([np.nan, 1.5, 2.5, 10], 30))
    fitted = record(rows=replace(ROWS, table=read_table(X)))
    assert_array_equal(without(fitted, ["z"]).rows.table.values, X.assign(z=2.5))
    assert_array_equal(fitted.rows.table.values, X)


@pytest.mark.parametrize(
    ("benchmark", "expected"),
    [
        (None, {}),
        ("v", {"v": [0]}),
        (("v", "w"), {"v": [0], "w": [1]}),
        (("z", 1), {"('z', 1)": [2]}),
        (["v", ["v", "w"]], {"v": [0], "v + w": [0, 1]}),
        ({"both": ["v", "w"], 3: "w"}, {"both": [0, 1], "3": [1]}),
    ],
)
def test_a_benchmark_is_a_column_or_several_or_named_sets(benchmark, expected):
    table = read_table(DATA.X.rename(columns={"z": ("z", 1)}))
    found = with_and_without(record(rows=replace(ROWS, table=table)), benchmark)
    constant = {label: np.ptp(less.rows.table.values, axis=0) == 0 for label, _, less in found}
    assert {label: list(np.flatnonzero(mask)) for label, mask in constant.items()} == expected


def test_an_empty_set_is_refused():
    with pytest.raises(ValueError, match="empty set"):
        list(with_and_without(record(), ["v", []]))
