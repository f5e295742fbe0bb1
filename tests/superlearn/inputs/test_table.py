"""A table's numbers, codes and schema, on cases small enough to work by hand."""

from dataclasses import FrozenInstanceError
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from superlearn._inputs.table import Column, check_weighted_columns
from superlearn.exceptions import UnseenLevelWarning
from superlearn.toolkit import Design, Sample, read_table
from tests.helpers import told

nan = np.nan
X = pd.DataFrame(
    {"age": [30, nan, 50, 60], "ward": ["b", None, "a", "b"], "ill": [True, False, True, True]},
    index=[7, 8, 9, 10],
)
VALUES = np.array([[30, 1, 1], [nan, 2, 0], [50, 0, 1], [60, 1, 1]])
TABLE = read_table(X)


def test_numbers_stay_and_levels_become_codes_with_missing_last():
    assert_array_equal(TABLE.values, VALUES)
    assert TABLE.schema.columns == (
        Column("age", levels=None, commonest=0, has_missing=True),
        Column("ward", levels=("a", "b", None), commonest=1, has_missing=True),
        Column("ill", levels=None, commonest=0, has_missing=False),
    )
    assert read_table(TABLE) is TABLE
    assert TABLE.schema.read(TABLE) is TABLE


def test_checked_inputs_cannot_be_changed():
    design = Design.fit(TABLE, np.ones(4), "contrasts")
    sample = Sample(TABLE, np.ones(4), np.ones(4))
    for record in (
        TABLE,
        TABLE.schema,
        TABLE.schema.columns[0],
        design,
        design.terms(TABLE),
        sample,
    ):
        with pytest.raises(FrozenInstanceError):
            record.anything = 1


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        (["b", 10, "a", 2], (2, 10, "a", "b")),
        (pd.Categorical(["lo", "hi"], ["lo", "mid", "hi"], ordered=True), ("lo", "hi")),
        (pd.Categorical(["lo", "hi"], ["lo", "mid", "hi"]), ("hi", "lo")),
        (pd.Categorical([3, 1]), (1, 3)),
        ([Decimal("1.5"), Decimal(2)], None),
        (np.array([1, 2.5, None], dtype=object), None),
        (np.array([True, None], dtype=object), None),
    ],
)
def test_levels_are_sorted_unless_ordered_and_objects_that_are_numbers_have_none(values, levels):
    assert read_table({"x": values}).schema.columns[0].levels == levels


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ([1j, 2j], ValueError, "Complex data"),
        ([date(2020, 1, 1), None], ValueError, "dates or times"),
        (pd.Series([None, None], dtype="datetime64[ns]"), ValueError, "dates or times"),
        (["a", [1, 2]], TypeError, "lists or other objects"),
        ([0, -np.inf, 1, np.inf], ValueError, r"2 infinite value\(s\), the first in row 1"),
    ],
)
def test_what_is_neither_number_nor_level_is_refused(values, error, message):
    with pytest.raises(error, match=message):
        read_table({"x": values})


def test_new_rows_are_matched_by_name_or_else_by_position():
    for new in (X[["ill", "age", "ward"]].assign(extra=0), X.to_numpy()):
        table = TABLE.schema.read(new)
        assert_array_equal(table.values, VALUES)
        assert list(table.original.columns) == ["age", "ward", "ill"]
    renamed = X.set_axis(["c", "b", "a"], axis=1)
    assert_array_equal(read_table(X.to_numpy()).schema.read(renamed).values, VALUES)
    with pytest.raises(ValueError, match=r"lacks the columns \['age'\], which Mine was"):
        TABLE.schema.read(X[["ward", "ill"]], "Mine")
    with pytest.raises(ValueError, match="X has 2 features, but the model is expecting 3"):
        TABLE.schema.read(np.ones((3, 2)))


def test_names_that_are_tuples_stay_plain_names():
    names = pd.Index([("a", 1), ("a", 2)], tupleize_cols=False)
    schema = read_table(pd.DataFrame([[1, 2]], columns=names)).schema
    assert schema.read([[3, 4]]).original.columns.nlevels == 1


def test_an_unseen_or_newly_missing_level_becomes_the_commonest():
    schema = read_table({"x": ["a", "b", "b", "c"]}).schema
    assert schema.columns[0] == Column("x", ("a", "b", "c"), commonest=1, has_missing=False)
    assert_array_equal(schema.read({"x": ["c", None, "a"]}).values[:, 0], [2, 1, 0])
    with pytest.warns(UnseenLevelWarning, match=r"\['p', 'q', 'r', 's', 't'\].*level, 'b'"):
        assert_array_equal(told(schema.read)({"x": list("pqrstuc")}).values[:, 0], [1] * 6 + [2])


def test_a_numeric_column_may_return_as_categories_of_numbers_but_not_as_text():
    schema = read_table({"x": [1, 2]}).schema
    assert_array_equal(schema.read({"x": pd.Categorical([5, 3])}).values[:, 0], [5, 3])
    with pytest.raises(ValueError, match="'x' was numeric in training but holds text"):
        schema.read({"x": ["a"]})


def test_a_column_that_had_gaps_in_training_may_be_empty_later():
    found = TABLE.schema.read(pd.DataFrame(nan, index=range(21), columns=X.columns)).findings
    assert [finding.message[:26] for finding in found] == ["Column 'ill' was complete "]


def test_rows_and_columns_are_selected_in_the_values_and_the_frame_alike():
    part = TABLE.take(np.array([2, 0])).select(["ill", "age"])
    assert len(part) == 2
    assert list(part.index) == [9, 7]
    assert part.schema.names == ["ill", "age"]
    assert_array_equal(part.values, [[1, 50], [1, 30]])
    assert_array_equal(part.original.astype(float), part.values)
    bare = TABLE.encoded_only().take(np.array([2, 0])).select(["ill", "age"])
    assert bare.original is None
    assert list(bare.index) == [0, 1]
    assert_array_equal(bare.values, part.values)
    with pytest.raises(ValueError, match=r"no columns \['sex'\]. Its columns are \['age', "):
        TABLE.select(["age", "sex"])


def test_a_prepended_column_comes_first_under_a_free_name():
    first = np.array([0.0, 1, 1, 0])
    wider = TABLE.prepend("age", first, levels=("no", "yes"))
    assert wider.schema.columns[0] == Column("age_", ("no", "yes"), rare=())
    assert wider.schema.names == list(wider.original.columns) == ["age_", "age", "ward", "ill"]
    assert_array_equal(wider.values, np.column_stack([first, VALUES]))
    assert_array_equal(wider.original["age_"], first)
    assert list(X.columns) == ["age", "ward", "ill"]
    assert TABLE.encoded_only().prepend("new", first).original is None


def test_a_decoded_column_is_the_one_that_was_read():
    assert_array_equal(TABLE.column("age"), X["age"])
    assert TABLE.column("ward").equals(pd.Series(pd.Categorical(["b", None, "a", "b"])))


def test_a_column_is_empty_if_it_has_only_missing_or_blank_values():
    columns = {"gaps": [nan, 1], "none": [nan, nan], "blank": [" ", None], "some": ["", "a"]}
    table = read_table(columns | {"levels": pd.Categorical([None, None], ["a"])})
    found = list(table.findings)
    for weight in ([1, 1], [0, 0], [0, 1], [0.5, 0]):
        found += check_weighted_columns(table, np.array(weight))
    assert table.schema.columns[-1] == Column("levels", (None,), commonest=0, has_missing=True)
    found = [finding for finding in found if finding.warns]
    assert [finding.columns for finding in found] == [("none", "blank", "levels"), ("gaps", "some")]
    assert found[0].message.startswith("Columns ['none', 'blank', 'levels'] have no values in any")
    assert "no values in the rows with weight" in found[1].message


def test_a_respelled_level_is_changed_in_the_tables_frame_but_not_in_the_users():
    mine = pd.DataFrame({"n": [1, 2, 3], "x": ["\u00e9", "\u00e9", "e\u0301"]})
    table = read_table(mine)
    assert table.original["x"].tolist() == ["\u00e9"] * 3
    assert table.schema.read(mine[2:]).original["x"].tolist() == ["\u00e9"]
    assert mine["x"][2] == "e\u0301"


def test_durations_are_read_in_days():
    stay = pd.Series(pd.to_timedelta([36, 12, None], unit="h"))
    for values in (stay, stay.astype("timedelta64[s]"), stay.astype(object)):
        assert_array_equal(read_table({"stay": values}).values[:, 0], [1.5, 0.5, np.nan])


@pytest.mark.parametrize(
    ("trained", "new"),
    [(["10", "20"], [20, 10]), (["01", "02"], [2.0, 1.0]), ([10, 20], ["20", "10"])],
)
def test_codes_that_changed_their_type_keep_their_levels(trained, new):
    table = read_table({"site": pd.Categorical(trained)}).schema.read({"site": new})
    assert_array_equal(table.values[:, 0], [1, 0])
    assert table.original["site"].tolist() == trained[::-1]
