"""Labels are the same if they look the same, and only then."""

import pandas as pd
import pytest

from superlearn._inputs import spelling

COMPOSED, DECOMPOSED = "\u00e9", "e\u0301"


def test_exactly_the_invisible_characters_go_and_the_odd_spaces_become_plain():
    characters = [chr(code) for code in [*range(0x2100), 0x3000, 0xFEFF]]
    looks = {character: spelling.appearance(character) for character in characters}
    gone = "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\ufeff"
    spaces = " \u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f"
    assert "".join(character for character in characters if looks[character] == "") == gone
    assert "".join(character for character in characters if looks[character] == " ") == spaces


def test_accents_are_composed_and_other_labels_are_left_alone():
    assert [spelling.appearance(label) for label in (DECOMPOSED, 3, None)] == [COMPOSED, 3, None]


def test_resemblance_ignores_case_spacing_joiners_and_ligatures():
    assert spelling.resemblance("  \ufb01\u200dNE \t Stra\u00dfe ") == "fine strasse"


def test_only_none_and_text_that_shows_nothing_are_blank():
    labels = [None, "", " \u200d", "a", 0]
    assert [spelling.is_blank(label) for label in labels] == [True, True, True, False, False]


def test_a_label_matches_itself_before_one_that_looks_the_same():
    assert spelling.match([COMPOSED, DECOMPOSED, "e"], [COMPOSED, DECOMPOSED]) == [0, 1, None]
    assert spelling.match([DECOMPOSED], ["a", COMPOSED]) == [1]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize(("common", "rare"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
def test_the_known_spelling_wins_or_else_the_commonest(common, rare, dtype):
    series = pd.Series([common, None, rare, common, "z"], dtype=dtype)
    for known, winner in (([], common), (["z", rare], rare)):
        unified = spelling.unify(series, known)
        assert unified.dropna().tolist() == [winner] * 3 + ["z"]
        assert unified.dtype.name == series.dtype.name


def test_merged_categories_keep_their_order():
    levels = ["z", DECOMPOSED, COMPOSED, "a"]
    series = pd.Series(pd.Categorical([*levels, COMPOSED], levels, ordered=True))
    assert spelling.unify(series).dtype == pd.CategoricalDtype(["z", COMPOSED, "a"], ordered=True)


@pytest.mark.parametrize("labels", [["a", "A"], [DECOMPOSED, "a"]])
def test_a_series_with_one_spelling_per_label_is_returned_itself(labels):
    series = pd.Series(labels)
    assert spelling.unify(series) is series
