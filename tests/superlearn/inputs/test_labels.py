"""What files garble is read as the plain numbers would be, in training and at prediction."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.io.stata import StataMissingValue

from superlearn.toolkit import means_no_answer, read_numbers, read_table
from tests.helpers import told

read_numbers = told(read_numbers)

NUMBERS = pd.Series(np.arange(60.0) % 30 * 10, name="chol")
TOP_MISSING = NUMBERS.mask(NUMBERS == 290)


def labelled(label, ordered=True):
    """As read_stata gives a column whose top value has a label; unordered, as read_spss does."""
    categories = pd.Categorical(NUMBERS, ordered=ordered).rename_categories({290: label})
    return pd.Series(categories, name="chol")


@pytest.mark.parametrize(
    ("garbled", "plain", "kind"),
    [
        (labelled("290 or more"), NUMBERS, "value_labels"),
        (labelled("290+", ordered=False), NUMBERS, "value_labels"),
        (labelled("Refused"), TOP_MISSING, "value_labels"),
        (NUMBERS.astype(str).replace("290.0", "."), TOP_MISSING, "value_labels"),
        (NUMBERS.replace(0, 16.0**-65), NUMBERS, "sas_zero"),
        (
            pd.Series([StataMissingValue(101) if x == 290 else x for x in NUMBERS], name="chol"),
            TOP_MISSING,
            "read_as_missing",
        ),
    ],
)
def test_one_reading_is_taken_with_a_note(garbled, plain, kind):
    before = garbled.copy()
    table = read_table(garbled.to_frame())
    found = table.findings
    assert [(x.kind, x.severity, x.columns) for x in found] == [(kind, "note", ("chol",))]
    assert_array_equal(table.values[:, 0], plain)
    for rows in (slice(None), slice(29, 30), slice(0, 1)):
        assert_array_equal(table.schema.read(garbled.to_frame()[rows]).values[:, 0], plain[rows])
    assert_array_equal(read_numbers(garbled, "y", 60, np.zeros(60, bool)), plain)
    assert garbled.equals(before)


def test_a_label_without_its_number_is_refused():
    with pytest.raises(ValueError, match=r"'chol'.*convert_categoricals=False"):
        read_table(labelled("Top coded").to_frame())
    with pytest.raises(ValueError, match=r"'Top coded'.*convert_categoricals=False"):
        read_numbers(labelled("Top coded"), "y", 60)


@pytest.mark.parametrize("label", ["290 - worst", "3. Emigrated"])
def test_a_numbered_label_may_be_a_point_of_the_scale_or_not_and_is_refused(label):
    with pytest.raises(ValueError, match="convert_categoricals=False"):
        read_table(labelled(label).to_frame())


@pytest.mark.parametrize("name", ["hospital", "age"])
def test_numbers_that_may_be_codes_are_refused_with_a_cure_for_each_reading(name):
    codes = pd.Categorical([*range(1, 16), 999] * 5, ordered=True)
    frame = pd.DataFrame({name: codes.rename_categories({999: "Unknown"})})
    with pytest.raises(ValueError, match="a measurement or categories") as refusal:
        read_table(frame)
    measured, coded = frame.copy(), frame.copy()
    _, as_numbers, as_codes = str(refusal.value).split("write ")
    exec(as_numbers.partition(". If")[0], {"frame": measured, "pd": pd})
    exec(as_codes[:-1], {"frame": coded})
    assert_array_equal(read_table(measured).values[:16, 0], [*range(1, 16), np.nan])
    assert len(read_table(coded).schema.columns[0].levels) == 16


def test_categories_that_the_user_made_stay_categories():
    for numbers in (NUMBERS.astype(int), NUMBERS):
        assert len(read_table({"v": pd.Categorical(numbers)}).schema.columns[0].levels) == 30


def test_blanks_and_bytes_are_read_as_the_text_that_they_stand_for():
    plain = read_table({"sex": ["f", None, "mâle", None]})
    for values in (["f", "", "mâle", " "], [b"f", b"", "mâle".encode(), None]):
        table = read_table({"sex": values})
        assert table.schema == plain.schema
        assert_array_equal(plain.schema.read({"sex": values}).values, plain.values)


def test_bytes_in_another_encoding_are_refused_with_the_readers_argument():
    with pytest.raises(ValueError, match=r"'sex' holds bytes that are not UTF-8.*encoding="):
        read_table({"sex": [b"f", "mâle".encode("latin-1")]})


def test_ordered_words_are_refused_with_the_call_that_scores_them():
    words = pd.Categorical(["mild", "none", "severe"], ["none", "mild", "severe"], ordered=True)
    with pytest.raises(ValueError, match=r"map\({'none': 0, 'mild': 1, 'severe': 2}\)"):
        read_numbers(pd.Series(words, name="pain"), "y", 3)


def test_no_answer_is_told_from_an_answer():
    assert all(map(means_no_answer, ["", ".a", "Don’t know", "-9. Refused", "DK/refused", " "]))
    assert not any(map(means_no_answer, ["none", "no", "Unknown primary", "other", 999, None]))
