import numpy as np
import pandas as pd
import pytest

from orthocate._inputs.arguments import nearest, read_choice, read_count, read_positive
from orthocate._inputs.rows import column_names
from superlearn.toolkit import read_table

TABLE = read_table(pd.DataFrame({"Age": [1.0, 2], "sex": [0, 1], ("lab", "ph"): [7.0, 8]}))


def test_sound_arguments_come_back_plain():
    assert read_choice("arm", np.int64(1), None, 0, 1) == 1
    assert (read_positive("horizon", 0.5), read_count("n", 1), read_count("n", 0, 0)) == (0.5, 1, 0)


@pytest.mark.parametrize(
    ("read", "value"),
    [
        *((read_positive, value) for value in (0, np.inf, np.nan, "1")),
        *((read_count, value) for value in (0, 2.5, None)),
        (lambda name, value: read_choice(name, value, 0, 1), [1]),
    ],
)
def test_others_are_refused_by_name(read, value):
    with pytest.raises(ValueError, match="setting must be"):
        read("setting", value)


def test_a_near_name_is_suggested_whatever_its_case():
    assert nearest("aeg", TABLE.schema.names) == " Did you mean 'Age'?"
    assert nearest("weight", TABLE.schema.names) == ""


def test_columns_are_named_singly_or_in_a_list_and_only_once():
    assert column_names("sex", TABLE) == ["sex"]
    assert column_names(("sex", "Age"), TABLE) == ["sex", "Age"]
    assert column_names(("lab", "ph"), TABLE) == [("lab", "ph")]
    with pytest.raises(ValueError, match=r"has no \['age'\]. Did you mean 'Age'"):
        column_names(["sex", "age"], TABLE)
    with pytest.raises(ValueError, match="a column twice"):
        column_names(["sex", "sex"], TABLE)
