from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from orthocate._inputs.footprint import Footprint
from tests.helpers import normal
from tests.orthocate.estimands.hand_made import make_rows

X = pd.DataFrame(normal(200, 2), columns=["v", "w"])
ROWS = make_rows(normal(200, seed=1), np.arange(200) % 2, X=X)
TRAINED = Footprint.of(ROWS.take(np.arange(100)), ["v", "w"], ["v"])


@pytest.mark.parametrize(("shared", "count"), [(0, 0), (8, 0), (9, 9), (100, 100)])
def test_more_than_eight_shared_rows_of_a_hundred_are_counted(shared, count):
    assert TRAINED.count_in(ROWS.take(np.arange(100, 200) - shared)) == count


def test_rows_are_known_by_their_covariates_or_by_their_modifiers_and_outcome():
    assert TRAINED.count_in(replace(ROWS, y=ROWS.y + 1)) == 100
    narrow = replace(ROWS, table=ROWS.table.select(["v"]))
    assert TRAINED.count_in(narrow) == 100
    assert TRAINED.count_in(replace(narrow, y=ROWS.y + 1)) == 0


def test_rows_of_few_values_coincide_by_chance_unless_all_do():
    v, y, a = normal(3, 200) > 0
    rows = make_rows(y, a, X=pd.DataFrame({"v": v}))
    footprint = Footprint.of(rows.take(np.arange(100)), ["v"], ["v"])
    assert footprint.count_in(rows.take(np.arange(100, 200))) == 0
    assert footprint.count_in(rows.take(np.arange(100)[::-1])) == 100
