"""Folds and seeds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, StratifiedKFold

from superlearn._inputs.folds import make_folds
from superlearn.toolkit import derive_seed, read_seed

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


def test_a_seed_is_the_number_itself_or_a_draw_from_the_generator():
    assert [read_seed(0), read_seed(np.int64(7))] == [0, 7]
    assert read_seed(np.random.RandomState(1)) == np.random.RandomState(1).randint(2_147_483_647)
    assert read_seed(np.random.default_rng(1)) == np.random.default_rng(1).integers(2_147_483_647)
    assert len({read_seed(None) for _ in range(3)}) > 1
    for bad in (-1, 0.5, "1"):
        with pytest.raises(ValueError, match="random_state must be"):
            read_seed(bad)


def test_a_derived_seed_is_the_top_31_bits_of_numpys_spawned_one():
    grandchild = np.random.SeedSequence(5).spawn(3)[2].spawn(2)[1]
    assert derive_seed(5, 2, 1) == grandchild.generate_state(1)[0] // 2


@pytest.mark.parametrize("groups", [None, np.zeros(12, dtype=int)])
def test_a_count_deals_out_the_shuffled_rows_of_each_stratum_from_the_rarest(groups):
    strata = np.array([5] * 4 + [6] * 7 + [7])
    draws = np.random.default_rng(3).uniform(size=12)
    order = sorted(range(12), key=lambda row: ((strata == strata[row]).sum(), -draws[row]))
    assert_array_equal(make_folds(3, strata, groups, seed=3)[order], [0, 1, 2] * 4)


def test_a_group_is_dealt_before_any_with_under_half_its_rows_of_the_rare_stratum():
    rare_rows = [2, 11, 1, 5]
    groups = np.repeat([0, 1, 2, 3, 2, 4], [*rare_rows, 30, 30])
    strata = np.arange(len(groups)) < sum(rare_rows)
    first_rows = np.unique(groups, return_index=True)[1]
    by_seed = np.array([make_folds(5, strata, groups, seed)[first_rows] for seed in range(30)])
    assert_array_equal(by_seed, [[2, 0, 3, 1, 4]] * 30)


def test_the_seed_decides_between_groups_of_like_size():
    groups = np.repeat([0, 1], [3, 4])
    assert {make_folds(2, np.zeros(7), groups, seed)[0] for seed in range(30)} == {0, 1}


def test_labels_and_splits_become_folds_numbered_from_zero():
    strata = np.zeros(4)
    assert_array_equal(make_folds(["z", "a", "z", "a"], strata, None, 0), [1, 0, 1, 0])
    splits = [([0, 1, 2, 3], []), ([0, 1, 2], [3]), ([3], [0, 1, 2])]
    assert_array_equal(make_folds(splits, strata, None, 0), [1, 1, 1, 0])
    assert_array_equal(make_folds(LeaveOneOut(), strata, None, 0), [0, 1, 2, 3])


def test_a_splitter_gets_the_seed_only_if_it_has_none_and_is_not_changed():
    strata, unseeded = np.zeros(20), KFold(2, shuffle=True)
    seeded = KFold(2, shuffle=True, random_state=4)
    _, first_test = next(seeded.split(strata))
    for splitter, seed in ((unseeded, 4), (seeded, 9)):
        folds = make_folds(splitter, strata, None, seed)
        assert_array_equal(np.flatnonzero(folds == 0), first_test)
    assert unseeded.random_state is None


def test_a_splitter_sees_the_groups_and_the_outcome_or_else_the_strata():
    pairs, alternate = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    assert_array_equal(make_folds(StratifiedKFold(2), pairs, None, 0), alternate)
    assert_array_equal(make_folds(StratifiedKFold(2), pairs, None, 0, y=alternate), pairs)
    assert_array_equal(make_folds(KFold(2), alternate, pairs, 0), pairs)
    assert list(make_folds(GroupKFold(2), pairs, alternate, 0)) in ([0, 1, 0, 1], [1, 0, 1, 0])


@pytest.mark.parametrize(
    ("cv", "message"),
    [
        (1, "at least 2, not 1"),
        *((cv, "must be a count, a splitter") for cv in (None, "five", 2.0)),
        ([], "one value for each"),
        ([7, 7, 7, 7], "every row in one fold"),
        ([0, 0, 0, 1], "splits a group"),
        ([([2, 3], [0, 1]), ([0, 3], [1, 2])], "exactly once"),
        ([([2, 3], [0, 1]), ([0], [2, 3])], "train on all the others"),
    ],
)
def test_what_is_no_partition_into_whole_groups_is_refused(cv, message):
    with pytest.raises(ValueError, match=message):
        make_folds(cv, np.zeros(4), np.array([0, 0, 1, 1]), 0)
