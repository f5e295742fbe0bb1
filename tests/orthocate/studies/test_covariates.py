"""The covariates of a study whose user named none."""

import numpy as np
import pandas as pd
import pytest
from orthocate._studies.covariates import choose_covariates

from orthocate._inputs.events.coding import EventCoding

ROLES = {"outcome": "pain", "treatment": "drug"}
SHUFFLED = np.random.default_rng(0).permutation(21)
FRAME = pd.DataFrame({"pain": np.sin(SHUFFLED), "drug": SHUFFLED % 2, "age": SHUFFLED % 5})


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("site", 3, "constant"),
        ("site", np.nan, "empty"),
        ("site", np.where(SHUFFLED, 3, np.nan), None),
        ("row", np.arange(21) + 100, "an identifier"),
        ("row", np.arange(21) + 0.5, None),
        ("row", np.append(np.arange(20), 30), None),
        ("row", np.append(-9, np.arange(20)), None),
        ("weight", SHUFFLED, None),
        ("PatientID", SHUFFLED, "an identifier"),
        ("Unnamed: 0", SHUFFLED, "an identifier"),
        ("id", SHUFFLED // 2, "an identifier"),
        ("ward_id", SHUFFLED // 2, None),
        ("patient", SHUFFLED % 3, None),
        ("id", [f"P{k}" for k in SHUFFLED], "an identifier"),
        ("note", [f"P{k}" for k in SHUFFLED], None),
        ("lipid", SHUFFLED / 2, None),
        ("lipid", [f"{k},5" if k else "<1" for k in SHUFFLED], None),
    ],
)
def test_only_constants_and_identifiers_are_left_out(name, values, reason):
    found = choose_covariates(FRAME.assign(**{name: values}), ROLES, [], EventCoding())
    assert found == ((["age"], {name: reason}) if reason else (["age", name], {}))


def test_twenty_rows_are_too_few_to_tell_an_identifier():
    frame = FRAME.assign(id=range(21))[:20]
    assert choose_covariates(frame, ROLES, [], EventCoding())[0] == ["age", "id"]
