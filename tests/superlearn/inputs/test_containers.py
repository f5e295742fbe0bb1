"""Every container becomes the frame that it plainly stands for, or is refused."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from superlearn._inputs.containers import as_frame
from superlearn.toolkit import plain_column, read_table

COLUMNS = {"a": [1.0, 0.0], "b": [0.0, 4.0], "c": [5.0, 6.0]}
MATRIX = np.array([[1.0, 0, 5], [0, 4, 6]])


@pytest.mark.parametrize("container", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_tables_keep_their_names(container):
    frame, named = as_frame(container(COLUMNS))
    assert named
    assert frame.to_dict("list") == COLUMNS


@pytest.mark.parametrize(
    "container", [np.array, np.ndarray.tolist, np.ma.array, sparse.csr_array, sparse.dok_array]
)
def test_matrices_have_numbered_columns(container):
    frame, named = as_frame(container(MATRIX))
    assert not named
    assert list(frame.columns) == [0, 1, 2]
    assert_array_equal(frame, MATRIX)


def test_an_array_is_not_copied():
    assert np.shares_memory(as_frame(MATRIX)[0].to_numpy(), MATRIX)


def test_masked_cells_are_missing_and_a_lists_numbers_stay_numbers():
    assert_array_equal(as_frame(np.ma.array([[1, 2]], mask=[[0, 1]]))[0], [[1, np.nan]])
    assert as_frame([[1.5, "a"]])[0].iloc[0].tolist() == [1.5, "a"]


def test_polars_keeps_its_types_without_to_pandas_which_needs_pyarrow(monkeypatch):
    X = pl.DataFrame(
        {"n": [1, None], "text": ["b", None], "kind": ["y", "x"], "dose": ["hi", "lo"]}
    )
    X = X.cast({"kind": pl.Categorical, "dose": pl.Enum(["lo", "hi"])})
    monkeypatch.delattr(pl.DataFrame, "to_pandas")
    monkeypatch.delattr(pl.Series, "to_pandas")
    frame, _ = as_frame(X)
    assert_array_equal(frame["n"], [1, np.nan])
    assert frame["text"].fillna("missing").tolist() == ["b", "missing"]
    assert frame["kind"].dtype == pd.CategoricalDtype(["x", "y"])
    assert frame["dose"].dtype == pd.CategoricalDtype(["lo", "hi"], ordered=True)


def test_a_polars_series_is_one_column():
    assert as_frame(pl.Series("a", [1, 2]))[0].to_dict("list") == {"a": [1, 2]}


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (pd.Series([1, 2]), "X is a Series"),
        ([1, 2], r"has shape \(2,\)"),
        (np.ones((2, 1, 1)), r"has shape \(2, 1, 1\)"),
        (np.ones((0, 3)), r"0 sample\(s\) \(shape=\(0, 3\)\)"),
        (np.ones((1, 0)), r"0 feature\(s\) \(shape=\(1, 0\)\)"),
        (pd.DataFrame([[1, 2, 3, 4]], columns=list("abaa")), r"column named \['a'\]"),
    ],
)
def test_what_is_no_table_is_refused(X, message):
    with pytest.raises(ValueError, match=message):
        as_frame(X)


@pytest.mark.parametrize("in_a_frame", [False, True])
def test_sparse_input_needs_room_for_four_dense_copies(in_a_frame, monkeypatch):
    X = sparse.csr_array((25_000, 5))  # 1 MB when dense
    if in_a_frame:
        X = pd.DataFrame(X.toarray()).astype({0: pd.SparseDtype(float, 0)})
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "0.0041")
    assert as_frame(X)[0].shape == (25_000, 5)
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "0.0039")
    with pytest.raises(ValueError, match="25,000 rows and 5 columns would need about 4 MB"):
        as_frame(X)


PLAIN = pd.DataFrame(
    {
        "count": [1, 2, 3, 2],
        "gaps": [1, np.nan, 3, 4],
        "flag": [True, False, True, True],
        "answer": [True, None, False, True],
        "text": ["b", None, "a", "b"],
        "site": pd.Categorical(["7", "3", None, "7"]),
        "stay": pd.to_timedelta([1, None, 2, 3], unit="D"),
        "money": [Decimal("1.5"), Decimal("2.5"), None, Decimal("0.5")],
    }
)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: pa.Table.from_pandas(frame),
        lambda frame: pa.Table.from_pandas(frame).to_pandas(types_mapper=pd.ArrowDtype),
        lambda frame: pl.from_pandas(frame),
        lambda frame: pl.from_pandas(frame).to_dict(),
    ],
    ids=["nullable", "arrow", "arrow-backed", "polars", "dict of polars"],
)
def test_every_container_gives_the_same_table_and_the_same_columns(convert):
    expected, other = read_table(PLAIN), convert(PLAIN)
    assert read_table(other).schema == expected.schema
    assert_array_equal(read_table(other).values, expected.values)
    for name in PLAIN:
        columns = [plain_column(frame[name], name, 4) for frame in (PLAIN, other)]
        assert columns[0].astype(object).equals(columns[1].astype(object))


def test_an_arrow_category_keeps_its_numbers_as_levels_in_their_order():
    frame = pd.DataFrame({"grade": pd.Categorical([1, 3, 2], [3, 2, 1], ordered=True)})
    arrow = pa.Table.from_pandas(frame)
    for X in (arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype)):
        assert read_table(X).schema.columns[0].levels == (3, 2, 1)


def test_a_structured_outcome_is_refused_by_its_fields():
    y = np.zeros(3, dtype=[("event", "?"), ("time", "f8")])
    with pytest.raises(ValueError, match=r"y must have one value.*\['event', 'time'\].*event="):
        plain_column(y, "y", 3)
