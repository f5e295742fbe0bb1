import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.special import expit, logit

from benchmarks.common import RECORDINGS
from orthocate.datasets import make_setup


@pytest.mark.parametrize("setup", [1, 2, 3])
def test_the_set_ups_are_drawn_as_the_recordings_were(setup):
    data = make_setup(setup, random_state=1000 * setup + 1)
    table = pd.read_csv(RECORDINGS / "pipeline" / "data" / f"setup{setup}_01.csv.gz")
    assert_allclose(data.X, table[list(data.X)], atol=1e-12)
    assert list(data.X) == list(table.filter(regex=r"^x\d"))
    ours = np.column_stack([data.treatment, data.y, data.true_propensity, data.true_effect])
    assert_allclose(ours, table[["a", "y", "true_propensity", "true_effect"]], atol=1e-6)


def test_the_truths_are_the_papers_formulas():
    first, second, third = (make_setup(setup, 200, random_state=0) for setup in (1, 2, 3))
    assert_array_equal(first.true_effect, 1)
    assert_allclose(first.true_propensity, expit(-first.X.eval("x2 + x3 + x4 + x5")))
    assert_allclose(second.true_effect, second.X.eval("(x1 + x2 + x3) / 2"))
    wave = np.sin(np.pi * second.X.eval("x1 * x2 * x3 * x4"))
    assert_allclose(second.true_propensity, wave.clip(0.1, 0.9))
    beta = np.arange(1, 51) ** -2.0
    variance = beta @ toeplitz(0.5 ** np.arange(50)) @ beta
    assert_allclose(third.true_effect, third.X @ beta / variance**0.5)
    assert_allclose(logit(third.true_propensity), third.true_effect * np.pi / 3**0.5)


def test_a_subset_takes_the_same_rows_of_every_part():
    data = make_setup(2, 10, random_state=0)
    for rows in (slice(7, None), [7, 8, 9], np.arange(10) > 6):
        part = data[rows]
        assert len(part) == 3
        for name, whole in vars(data).items():
            assert_array_equal(getattr(part, name), whole[7:])


def test_an_unknown_set_up_is_refused():
    with pytest.raises(ValueError, match="1, 2 or 3, not 4"):
        make_setup(4)
