import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from superlearn.toolkit import make_folds

seeds = st.integers(0, 10_000)


@given(seed=seeds, n_rows=st.integers(6, 90), count=st.integers(2, 12), size=st.integers(1, 3))
def test_folds_partition_the_rows_keep_groups_whole_and_spread_the_rare_class(
    seed, n_rows, count, size
):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.arange(n_rows) // size)
    rare = rng.permutation(np.arange(n_rows) < n_rows // 3)
    folds = make_folds(count, rare.astype(int), groups, seed)
    assert set(folds) == set(range(min(count, groups.max() + 1)))
    assert all(len(set(folds[groups == group])) == 1 for group in set(groups))
    carriers = [len(set(groups[rare & (folds == fold)])) for fold in set(folds)]
    assert max(carriers) - min(carriers) <= 1
