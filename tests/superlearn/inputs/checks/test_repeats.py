"""People on several rows are found; sites, replicates and chance are not people."""

import numpy as np
import pandas as pd
import pytest
from superlearn._inputs.checks.patterns import too_regular

from superlearn import SuperLearnerRegressor
from superlearn.exceptions import DataWarning
from superlearn.toolkit import check_repeats, gather, is_identifier, read_table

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


def check(frame, groups=None, others=None):
    with gather(DataWarning):
        table = read_table(frame.drop(columns="y"))
    return check_repeats(table, [frame["y"].to_numpy()], np.ones(len(frame), bool), groups, others)


@pytest.mark.parametrize("name", ["id", "PatientNo", "USUBJID", "subject"])
def test_a_repeating_identifier_is_named_wherever_it_stands(name):
    named = VISITS.assign(**{name: PERSON})
    for found, cure in (
        (check(named), f"groups=frame[{name!r}], and leave it out"),
        (check(VISITS, others=named[[name]]), f"groups={name!r}."),
        (check(named.set_index(name)), f"groups=X.index.get_level_values({name!r})"),
    ):
        assert [(x.severity, x.columns) for x in found] == [("undermines", (name,))]
        assert "200 different values in 600 rows" in found[0].cause and cure in found[0].cure
    assert is_identifier(named[name])


def test_groups_cure_it_only_if_they_keep_each_person_whole():
    named = VISITS.assign(id=PERSON)
    assert check(named, PERSON) == check(named, PERSON // 10) == []
    assert "do not keep those rows together" in check(named, np.arange(600) % 7)[0].cause


@pytest.mark.parametrize("order", [np.arange(600), rng.permutation(600)])
def test_the_same_baseline_is_found_beside_a_covariate_that_varies(order):
    frame = VISITS.assign(dose=rng.normal(size=600)).iloc[order]
    [found] = check(frame)
    assert found.severity == "undermines" and set(found.columns) == {"age", "bmi", "sex"}
    groups = eval(found.cure.partition("groups=")[2][:-1], {"frame": frame})
    assert check(frame, groups.to_numpy()) == []


@pytest.mark.parametrize(("copies", "severity"), [(60, "undermines"), (6, "caution")])
def test_copies_undermine_once_they_are_many(copies, severity):
    [found] = check(pd.concat([PEOPLE, PEOPLE[:copies]], ignore_index=True))
    assert found.severity == severity
    assert found.cause.startswith(f"{copies} of the {N + copies} rows are copies")
    assert "index 0 and 200" in found.cause


def test_sites_replicates_and_coarse_columns_are_not_people():
    ward = np.arange(N) // 4
    assert check(PEOPLE.assign(ward_id=ward, beds=rng.integers(10, 500, 50)[ward])) == []
    assert check(PEOPLE.assign(site=np.arange(N) // 20, id=np.arange(N) % 20)) == []
    assert (
        check(PEOPLE.assign(subject=rng.choice(["art", "law", "maths", "music", "latin"], N))) == []
    )
    grid = pd.MultiIndex.from_product([range(10), range(12), range(2)], names=["dose", "day", "k"])
    grid = grid.to_frame(index=False).drop(columns="k")
    assert check(grid.assign(y=rng.normal(size=240))) == []
    assert check(grid.assign(y=rng.integers(0, 2, 240))) == []
    coarse = pd.DataFrame(rng.integers(0, 3, (3000, 7))).add_prefix("x")
    assert check(coarse.assign(age=rng.integers(20, 80, 3000), y=coarse["x0"] % 2)) == []


def test_random_samples_are_never_too_regular_but_copies_are():
    for size in (50, 300, 3000, 30_000):
        for chances in (np.ones(1000), rng.lognormal(size=1000)):
            assert not too_regular(
                pd.factorize(rng.choice(1000, size, p=chances / chances.sum()))[0]
            )
    assert too_regular(np.append(np.arange(200), np.arange(60)))


def test_a_super_learner_warns_unless_the_repeats_have_no_weight():
    model, X = SuperLearnerRegressor(["mean"], cv=2, metalearner="cc_ls"), VISITS.drop(columns="y")
    with pytest.warns(DataWarning, match="as if one person were on several rows"):
        model.fit(X, VISITS["y"])
    model.fit(X, VISITS["y"], sample_weight=np.arange(600) % 3 == 0)


@pytest.mark.parametrize("name", ["study_id", "child_no"])
def test_a_few_studies_or_birth_orders_are_not_people(name):
    frame = PEOPLE.drop(columns="sex").assign(**{name: np.arange(N) % 8})
    assert check(frame.assign(y=frame["y"] + frame[name])) == []
    assert not is_identifier(frame[name])
    assert is_identifier(pd.Series(PERSON, name=name))


def test_rows_that_lack_the_same_measurements_share_no_baseline():
    own, n = np.random.default_rng(1), 6000
    frame = pd.DataFrame({"height": own.normal(170, 9, n), "weight": own.normal(80, 15, n)}).round()
    frame["weight"] += own.integers(0, 10, n) / 10
    frame["bmi"] = frame["weight"] / frame["height"] ** 2
    frame[: n // 4] = np.nan
    frame.loc[n // 4 : n // 3, ["height", "bmi"]] = np.nan
    assert check(frame.assign(age=own.integers(18, 98, n), y=own.normal(size=n))) == []


def test_an_age_and_its_own_band_are_no_baseline():
    own = np.random.default_rng(1)
    age = own.integers(1, 59, 197).repeat(2)  # two eyes each
    frame = pd.DataFrame({"age": age, "type": np.where(age < 20, "juvenile", "adult")})
    frame = frame.assign(dose=own.normal(size=394), y=own.normal(size=394))
    assert check(frame, np.arange(394) // 2) == []


def test_rows_that_differ_only_in_a_late_column_are_no_copies():
    twice = pd.concat([PEOPLE, PEOPLE[:30]], ignore_index=True)
    others = pd.DataFrame(np.zeros((len(twice), 40)))
    assert "are copies" in check(twice, others=others)[0].cause
    assert check(twice, others=others.assign(late=np.arange(len(twice)) >= N)) == []


def test_duplicates_are_to_be_dropped_only_if_no_two_people_are_equal():
    own = np.random.default_rng(1)
    coarse = pd.DataFrame(own.integers(0, 2, (3000, 8)), columns=[*"abcdefg", "y"])
    coarse["age"] = own.integers(18, 80, 3000)
    assert "frame.drop_duplicates()" in check(pd.concat([PEOPLE] * 2))[0].cure
    assert "do not just drop" in check(pd.concat([coarse] * 2))[0].cure
