import numpy as np
import pandas as pd
import pytest

from orthocate.metrics import mse, mse_overlap, mse_treated

TRUTH, PREDICTED = [1, 2, 3], [2, 0, 8]


@pytest.mark.parametrize("container", [list, tuple, np.array, pd.Series])
def test_errors_worked_by_hand(container):
    truth, predicted = container(TRUTH), container(PREDICTED)
    assert mse(truth, predicted) == pytest.approx((1 + 4 + 25) / 3)
    assert mse_treated(truth, predicted, container([0, 1, 1])) == pytest.approx((4 + 25) / 2)
    found = mse_overlap(truth, predicted, container([0.5, 0.1, 1]))
    assert found == pytest.approx((0.25 * 1 + 0.09 * 4) / 0.34)


def test_series_whose_indexes_disagree_are_refused():
    with pytest.raises(ValueError, match="index"):
        mse_overlap(pd.Series(TRUTH), PREDICTED, pd.Series([0.5, 0.1, 0.2], index=[2, 1, 0]))
