"""Table 1, against pandas and NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orthocate._inference.diagnostics.characteristics import characteristics
from orthocate._inputs.codebook import Codebook
from orthocate._inputs.rows import Rows
from superlearn import toolkit

rng, PLACE = np.random.default_rng(0), np.arange(200)
ARM = PLACE % 2
FRAME = pd.DataFrame({"age": rng.normal(60, 12, 200), "cost": np.exp(rng.normal(3, 1, 200))})
FRAME["smokes"] = np.where(PLACE % 5, rng.choice(["Yes", "No"], 200), None)
FRAME = FRAME.assign(flag=PLACE % 3 == 0, sex=rng.choice(["f", "m"], 200), stage=PLACE % 3 + 1)
FRAME = FRAME.assign(site=[f"s{k:02}" for k in np.minimum(PLACE % 40, 19)])
FRAME.loc[PLACE % 7 == 0, ["age", "cost"]] = np.nan


def describe(frame=FRAME, weight=None, levels=None):
    weight = np.ones(len(frame)) if weight is None else weight
    table = toolkit.read_table(frame)
    rows = Rows(table, 0 * weight, frame.index.to_numpy() % 2.0, weight, None, None, False)
    return {item.column: item for item in characteristics(rows, Codebook(levels=levels or {}))}


def by_arm(column):
    return [column[ARM == 0].dropna(), column[ARM == 1].dropna(), column.dropna()]


def test_a_symmetric_number_has_means_and_a_skewed_one_quartiles():
    age, cost = describe()["age"], describe()["cost"]
    assert (age.kind, age.places, cost.kind) == ("mean", 1, "median")
    assert_allclose(age.summaries[""], [(x.mean(), x.std()) for x in by_arm(FRAME["age"])])
    quartiles = [
        np.quantile(x, [0.5, 0.25, 0.75], method="averaged_inverted_cdf")
        for x in by_arm(FRAME["cost"])
    ]
    assert_allclose(cost.summaries[""], np.round(quartiles, 1))
    assert age.missing == [15, 14, 29]


def test_a_yes_or_no_has_one_row_with_its_share_of_those_who_answered():
    found = describe()
    yes = [(x == "Yes") for x in by_arm(FRAME["smokes"])]
    assert_allclose(found["smokes"].summaries[""], [(x.sum(), x.mean()) for x in yes])
    assert found["smokes"].missing == [20, 20, 40] and found["flag"].summaries[""][-1][0] == 67
    assert found["smokes"].terms["smokes (missing)"] == "smokes: missing"


def test_other_levels_have_a_row_each_and_the_rarest_of_many_share_one():
    found = describe(levels={"flag": {0: "left", 1: "right"}})
    assert [list(found[name].summaries) for name in ("sex", "stage", "flag")] == [
        *(["f", "m"], ["1", "2", "3"], ["left", "right"])
    ]
    sites = {level: summary[-1][0] for level, summary in found["site"].summaries.items()}
    assert (len(sites), sites["s19"], sites["Other levels"], sum(sites.values())) == (
        15,
        105,
        30,
        200,
    )


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.DataWarning")
def test_weights_act_as_copies_but_counts_are_of_rows():
    weight = PLACE % 3
    weighted, copied = describe(weight=1.0 * weight), describe(FRAME.loc[PLACE.repeat(weight)])
    assert_allclose(weighted["cost"].summaries[""], copied["cost"].summaries[""])
    count, share = weighted["sex"].summaries["f"][-1]
    assert share == pytest.approx(copied["sex"].summaries["f"][-1][1])
    assert count == np.sum((FRAME["sex"] == "f") & (weight > 0))
    assert list(weighted["stage"].summaries) == ["2", "3"]
