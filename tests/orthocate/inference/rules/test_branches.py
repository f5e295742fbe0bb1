import numpy as np
import pandas as pd
import pytest

from orthocate._inference.rules.branches import describe, unseen_missing
from orthocate._inference.rules.questions import Question
from orthocate._inference.rules.trees import Lot, Split
from superlearn.toolkit import read_table

AGE, DOSE, FLAG, WARD, SITE = range(5)
FRAME = pd.DataFrame(
    {
        "age": np.arange(40, 64),
        "dose": np.resize([0.5, 1.5, np.nan], 24),
        "flag": np.resize([0, 1], 24),
        "ward": np.resize(["east", "west", "west", None], 24),
        "site": np.repeat(list("abcdefghijkl"), [1, 3, *[2] * 10]),
    }
)
TABLE = read_table(FRAME)


def split(column, *question, yes=True, no=False, **levels):
    return Split(Question(column, *question, **levels), yes, no)


def conditions(tree, table=TABLE):
    return [" and ".join(leaf.conditions) for leaf in describe(tree, table, np.ones(24)).leaves()]


def test_a_column_has_one_condition_and_the_latest_comes_last():
    tree = split(AGE, 55, yes=split(FLAG, 0, no=split(AGE, 44.5)), no=split(AGE, 60))
    assert conditions(tree) == [
        "age is at most 55 and flag is 0",
        "flag is 1 and age is at most 44.5",
        "flag is 1 and age is above 44.5 and at most 55",
        "age is above 55 and at most 60",
        "age is above 60",
    ]


def test_shares_are_weighted_and_only_leaves_decide():
    root = describe(split(AGE, 45, no=split(FLAG, 0)), TABLE, np.resize([1, 3], 24))
    assert (root.conditions, root.share, root.treat) == ((), 1, None)
    found = [(leaf.treat, leaf.share) for leaf in root.leaves()]
    assert found == [(True, 12 / 48), (True, 9 / 48), (False, 27 / 48)]


def test_missing_numbers_are_named_on_the_side_that_gets_them():
    assert conditions(split(DOSE, 1, True)) == ["dose is at most 1 (or missing)", "dose is above 1"]
    assert conditions(split(DOSE, yes=split(DOSE, 1, True))) == [
        "dose is at most 1",
        "dose is above 1",
        "dose is missing",
    ]
    assert conditions(split(DOSE))[0] == "dose is not missing"


def test_levels_are_listed_and_a_missing_one_is_not_quoted():
    east = TABLE.schema.columns[WARD].levels.index("east")
    assert conditions(split(WARD, levels=(east,))) == [
        'ward is "east"',
        'ward is "west" or missing',
    ]


@pytest.mark.parametrize(
    ("n_sites", "n_kept", "listed"), [(7, 5, True), (7, 6, False), (12, 6, True), (12, 7, False)]
)
def test_more_than_five_levels_give_way_to_a_shorter_list_of_the_others(n_sites, n_kept, listed):
    table = read_table(pd.DataFrame({"site": np.resize(list("abcdefghijkl")[:n_sites], 24)}))
    words = conditions(split(0, levels=tuple(range(n_kept))), table)[0]
    assert words.startswith('site is "a", "b"' if listed else "site is any known level but")
    assert words.count('"') == 2 * (n_kept if listed else n_sites - n_kept)


def test_an_unnamed_column_is_called_by_its_position():
    table = read_table(FRAME[["flag", "age"]].to_numpy())
    assert conditions(split(1, 0.1 + 0.2), table)[1] == "column 1 is above 0.30000000000000004"


def test_the_notes_say_where_a_missing_value_goes_in_columns_that_had_none():
    assert unseen_missing(split(DOSE, 1, yes=split(WARD, levels=(0,))), TABLE) == []
    # A missing age goes above 55, and so never meets the question about 44.
    tree = split(AGE, 55, yes=split(AGE, 44), no=split(AGE, 60, True))
    assert unseen_missing(tree, TABLE) == ["age as above 55 and at most 60"]
    tree = split(FLAG, 0, yes=split(AGE, 55), no=split(AGE, 44, True))
    assert unseen_missing(tree, TABLE) == [
        "flag as 1",
        "age as above 55 if flag is 0",
        "age as at most 44 if flag is 1",
    ]
    tree = split(SITE, levels=(1, 2), yes=split(FLAG, 0, True), no=split(FLAG, 0, True))
    assert unseen_missing(tree, TABLE) == ['site as "b"', "flag as 0"]


def test_leaves_have_their_arms_labels_and_their_chances():
    tree = split(AGE, 45, yes=Lot(2, 0.25), no=split(FLAG, 0, yes=1, no=0))
    leaves = describe(tree, TABLE, np.ones(24), ["usual", "diet", "drug"]).leaves()
    found = [(leaf.arm, leaf.treat, leaf.chance) for leaf in leaves]
    assert found == [("drug", True, 0.25), ("diet", True, 1), ("usual", False, 1)]
