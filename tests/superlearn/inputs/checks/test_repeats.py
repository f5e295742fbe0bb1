"""People on several rows are found by their values; sites, replicates and chance are not people."""

import numpy as np
import pandas as pd
import pytest

from superlearn import SuperLearnerRegressor
from superlearn.exceptions import DataWarning
from superlearn.toolkit import check_repeats, read_table

rng = np.random.default_rng(0)
N = 200
PEOPLE = pd.DataFrame(
    {
        "age": rng.integers(30, 80, N),
        "bmi": rng.normal(27, 4, N).round(1),
        "sex": rng.choice(["f", "m"], N),
        "y": rng.normal(size=N),
    }
)
VISITS = PEOPLE.loc[PEOPLE.index.repeat(3)].assign(y=lambda d: d.y + rng.normal(size=3 * N))
PERSON = VISITS.index.to_numpy()
VISITS = VISITS.reset_index(drop=True)


def check(frame, groups=None, others=None, treatment=None):
    table = read_table(frame.drop(columns="y"))
    results = [frame["y"].to_numpy(float), *([] if treatment is None else [treatment])]
    others = None if others is None else pd.DataFrame(others)
    return check_repeats(table, results, np.ones(len(frame), bool), groups, others)


@pytest.mark.parametrize("name", ["id", "nhs_number", "ward"])
@pytest.mark.parametrize("labels", [PERSON, 7919 * PERSON % 1009, [f"P{x}" for x in PERSON]])
def test_a_column_whose_rows_share_their_baseline_is_named_wherever_it_stands(name, labels):
    named = VISITS.assign(**{name: labels})
    for found, cure in (
        (check(named), f"groups=frame[{name!r}], and leave it out"),
        (check(VISITS, others=named[[name]]), f"groups={name!r}."),
        (check(named.set_index(name)), f"groups=X.index.get_level_values({name!r})"),
    ):
        assert [(x.severity, x.columns) for x in found] == [("undermines", (name,))]
        assert "200 different values in 600 rows" in found[0].cause and cure in found[0].cure


def test_shared_outcomes_are_enough_even_beneath_a_strong_trend():
    visit = np.arange(600) % 3
    frame = pd.DataFrame({"visit": visit, "y": VISITS["y"] + 2 * visit})
    [found] = check(frame, others={"who": PERSON})
    assert found.columns == ("who",) and "share their outcomes" in found.cause
    assert check(frame.assign(y=rng.normal(size=600) + visit), others={"who": PERSON}) == []


def test_large_clusters_are_found_only_if_they_were_treated_as_wholes():
    own, site = np.random.default_rng(1), np.arange(3000) // 100
    y = 0.4 * own.normal(size=30)[site] + own.normal(size=3000)
    frame = pd.DataFrame({"x": own.normal(size=3000), "y": y})
    assert check(frame, others={"site": site}, treatment=own.integers(2, size=3000)) == []
    assert check(frame, others={"site": site}, treatment=site % 2)[0].columns == ("site",)
    assert check(frame, others={"site": site}, treatment=(site > 14) * 1)[0].columns == ("site",)
    assert check(frame, site, others={"site": site}, treatment=site % 2) == []
    # Here the column only says which drug the treated were given.
    assert check(frame, others={"drug": site}, treatment=(site > 0) * 1) == []


def test_people_who_are_numbered_by_their_outcome_or_anew_in_each_centre_are_found():
    own, who = np.random.default_rng(1), np.arange(800) // 4
    frame = pd.DataFrame({"visit": np.arange(800) % 4})
    frame["y"] = 0.7 * np.sort(own.normal(size=200))[who] + own.normal(size=800)
    treatment = own.integers(2, size=200)[who]
    assert check(frame, others={"who": who}, treatment=treatment)[0].columns == ("who",)
    frame["y"] = own.normal(size=200)[who] + own.normal(size=800)
    assert check(frame, others={"who": who % 100}, treatment=treatment)[0].columns == ("who",)


def test_groups_cure_it_only_if_they_keep_each_person_whole():
    named = VISITS.assign(id=PERSON)
    assert check(named, PERSON) == check(named, PERSON // 10) == []
    assert "do not keep those rows together" in check(named, np.arange(600) % 7)[0].cause


@pytest.mark.parametrize("order", [np.arange(600), rng.permutation(600)])
def test_without_such_a_column_rows_that_agree_on_their_measurements_are_found(order):
    frame = VISITS.assign(visit=np.arange(600) % 3).iloc[order].reset_index(drop=True)
    [found] = check(frame)
    assert found.severity == "undermines" and found.columns == ("age", "bmi")
    groups = eval(found.cure.partition("groups=")[2].partition(". If")[0], {"frame": frame})
    assert check(frame, groups.to_numpy()) == []


def test_copies_are_found_without_naming_a_row():
    frame = pd.concat([PEOPLE, PEOPLE[:60]]).set_axis([f"MRN{k}" for k in range(260)])
    [found] = check(frame)
    assert "mend the merge" in found.cure and "MRN" not in found.message


def test_pairs_are_found_in_the_sample_of_a_large_frame():
    own, who = np.random.default_rng(1), np.arange(60_000) // 2
    frame = pd.DataFrame(own.normal(size=(30_000, 3)).round(2)[who], columns=["a", "b", "y"])
    assert check(frame, others={"who": who})[0].columns == ("who",)
    assert check(frame)[0].columns == ("a", "b")
    assert check(frame, who) == []


def test_sites_replicates_and_coarse_columns_are_not_people():
    ward = np.arange(N) // 4
    assert check(PEOPLE.assign(ward_id=ward, beds=rng.integers(10, 500, 50)[ward])) == []
    assert check(PEOPLE.assign(site=np.arange(N) // 20, id=np.arange(N) % 20)) == []
    grid = pd.MultiIndex.from_product([range(10), range(12), range(2)], names=["dose", "day", "k"])
    grid = grid.to_frame(index=False).drop(columns="k")
    assert check(grid.assign(y=rng.normal(size=240))) == []
    assert check(grid.assign(y=rng.integers(0, 2, 240))) == []
    coarse = pd.DataFrame(rng.integers(0, 3, (3000, 7))).add_prefix("x")
    assert check(coarse.assign(age=rng.integers(20, 80, 3000), y=coarse["x0"] % 2)) == []


def test_what_follows_an_age_is_no_baseline_and_no_shared_outcome():
    own = np.random.default_rng(1)
    age = own.integers(18, 90, 400)
    frame = pd.DataFrame({"age": age, "band": age // 10, "square": (age - 50) ** 2})
    assert check(frame.assign(y=np.sin(age / 8) + own.normal(0, 0.3, 400))) == []


def test_a_trials_strata_are_not_people():
    own = np.random.default_rng(1)
    frame = pd.DataFrame({f"x{k}": own.integers(k, size=300) for k in (2, 3, 4)})
    stratum = own.permutation(24)[frame.groupby(list(frame)).ngroup()]
    assert check(frame.assign(y=own.normal(size=300)), others={"stratum": stratum}) == []


def test_a_heap_of_zeros_is_nobody():
    own = np.random.default_rng(1)
    hours = own.integers(1, 3000, 800) * own.integers(2, size=800)
    assert check(pd.DataFrame({"hours": hours, "y": (hours > 0) * own.lognormal(size=800)})) == []


def test_a_super_learner_warns_unless_the_repeats_have_no_weight():
    model, X = SuperLearnerRegressor(["mean"], cv=2, metalearner="cc_ls"), VISITS.drop(columns="y")
    with pytest.warns(DataWarning, match="as if one person were on several rows"):
        model.fit(X, VISITS["y"])
    model.fit(X, VISITS["y"], sample_weight=np.arange(600) % 3 == 0)


def test_height_weight_and_bmi_that_agree_or_are_missing_are_no_baseline():
    own, n = np.random.default_rng(1), 6000
    frame = pd.DataFrame({"height": own.normal(170, 9, n), "weight": own.normal(80, 15, n)}).round()
    frame["weight"] += own.integers(0, 10, n) / 10
    frame["bmi"] = frame["weight"] / frame["height"] ** 2
    frame[: n // 4] = np.nan
    frame.loc[n // 4 : n // 3, ["height", "bmi"]] = np.nan
    assert check(frame.assign(y=own.normal(size=n))) == []
    assert check(frame.assign(age=own.integers(18, 98, n), y=own.normal(size=n))) == []
