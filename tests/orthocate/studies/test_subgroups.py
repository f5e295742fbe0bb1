"""The subgroups of a study: named beforehand, or suggested by the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orthocate._studies.subgroups import thirds
from tests.helpers import NeverFitted, run_on_all
from tests.orthocate.studies.test_collect import FRAME, QUICK, d, run

PLACE = np.arange(600)
ESTIMATE = ["value", "lower", "upper"]


def test_named_subgroups_have_the_learners_effects_and_test_and_are_adjusted_for():
    learner, results = run(FRAME.assign(sex=PLACE % 2), covariates=["v", "w"], subgroups="sex")
    [pair] = results.pairs
    assert_allclose(pair.named[ESTIMATE], learner.group_effects("sex")[ESTIMATE])
    assert pair.interactions["sex"] == learner.heterogeneity_test("sex").p_value
    assert results.question.covariates == ["v", "w", "sex"]


def test_what_the_data_suggest_is_kept_apart_from_what_was_named():
    frame = FRAME.assign(pain=d.y + 3 * d.a * (d.X["z"] + d.X["w"]))
    [pair] = run(frame, subgroups=["z"])[1].pairs
    assert list(pair.named.index.unique(0)) == ["z"]
    shown = set(pair.subgroups.index.unique(0))
    assert "w" in shown and shown == set(pair.modifiers.index[pair.modifiers < 0.05]) - {"z"}


@pytest.mark.parametrize("groups", [None, "ward"])
def test_a_tiny_group_has_only_counts_and_neither_it_nor_the_missing_are_tested(groups):
    site = np.where(PLACE % 2, "north", "south").astype(object)
    site[np.flatnonzero(d.a == 1)[:4]] = site[np.flatnonzero(d.a == 0)[:30]] = "tiny"
    site[500:] = None
    wild = 5 * d.a * np.isin(site, ["tiny", None])
    frame = FRAME.assign(site=site, pain=d.y - d.a * d.effect + wild, ward=PLACE // 6)
    learner, results = run(frame, covariates=["v", "w"], subgroups="site", groups=groups)
    [pair] = results.pairs
    table = pair.named.loc["site"]
    assert table["value"].isna().to_dict() == {
        "north": False,
        "south": False,
        "tiny": True,
        "(missing)": False,
    }
    assert table.loc["tiny", ["rows_treated", "rows_untreated"]].tolist() == [4, 30]
    gap, error = table["value"][:2].diff().iloc[1], np.hypot(*table["std_error"][:2])
    expected = 2 * stats.norm.sf(abs(gap) / error)
    assert pair.interactions["site"] == pytest.approx(expected, abs=0.08)
    assert learner.heterogeneity_test("site").p_value < 1e-6


def test_counts_are_of_the_rows_with_weight_and_an_outcome():
    y, weight = np.where(PLACE % 7, d.y > 0, np.nan), 1.0 * (PLACE % 5 > 0)
    frame = FRAME.assign(pain=y, w8=weight, sex=PLACE % 2)
    [pair] = run(frame, sample_weight="w8", subgroups="sex")[1].pairs
    treated = frame.query("drug == 1 and w8 > 0").groupby("sex")["pain"]
    assert pair.named["rows_treated"].tolist() == treated.count().tolist()
    assert pair.named["events_treated"].tolist() == treated.sum().tolist()
    assert pair.counts["events_treated"] == treated.sum().sum()


def test_numbers_that_all_have_labels_are_not_cut():
    frame, labels = FRAME.assign(site=PLACE % 6), {"site": dict(enumerate("abcdef"))}
    tables = [run(frame, subgroups="site", labels=x)[1].pairs[0].named for x in (labels, None)]
    assert [len(table) for table in tables] == [6, 3]


@pytest.mark.parametrize(
    ("column", "message"),
    [("one", "has 1 different"), ("name", "has 600 different"), ("pain", "is the outcome")],
)
def test_a_column_that_gives_no_subgroups_is_refused_before_fitting(column, message):
    frame, settings = FRAME.assign(one=1, name=PLACE.astype(str)), {"library": [NeverFitted()]}
    with pytest.raises(ValueError, match=message):
        run_on_all(frame, outcome="pain", treatment="drug", subgroups=column, **QUICK | settings)


def test_a_constant_or_eleven_levels_are_not_suggested():
    frame = FRAME.assign(one=1.0, site=np.array(list("abcdefghijk"))[PLACE % 11])
    [pair] = run(frame, covariates=["one", "site", "z"])[1].pairs
    assert list(pair.subgroups.index.unique(0)) == ["z"]


@pytest.mark.parametrize("n_named", [0, 8, 9])
def test_subgroups_are_by_up_to_eight_named_modifiers_or_else_the_clearest_four(n_named):
    names = list("abcdefghi")[: n_named or 5]
    flags = np.random.default_rng(0).integers(2, size=(600, len(names)))
    frame = pd.DataFrame(flags, columns=names).assign(drug=d.a, pain=d.y)
    [pair] = run(frame, modifiers=names if n_named else None)[1].pairs
    expected = names if n_named == 8 else list(pair.modifiers.index[:4])
    assert list(pair.subgroups.index.unique(level=0)) == expected


def test_every_modifier_that_the_test_names_gets_subgroups():
    flags = np.random.default_rng(0).integers(2, size=(600, 9))
    frame = pd.DataFrame(flags, columns=list("abcdefghi"))
    [pair] = run(frame.assign(drug=d.a, pain=d.y + 4 * d.a * flags[:, 3:].sum(axis=1)))[1].pairs
    assert set(pair.subgroups.index.unique(level=0)) == set("defghi")


@pytest.mark.parametrize(
    ("values", "sizes"),
    [
        (np.arange(1.0, 7), {"up to 2": 2, "over 2, to 4": 2, "over 4": 2}),
        (np.arange(1.0, 7) * 600, {"up to 1,200": 2, "over 1,200, to 2,400": 2, "over 2,400": 2}),
        (np.arange(1.0, 7) + 1990, {"up to 1992": 2, "over 1994": 2}),
        (np.arange(1.0, 7) * 2e4, {"up to 40,000": 2, "over 40,000, to 80,000": 2}),
        ([0.0] * 20 + [1, 2, 3, 4, 5], {"up to 0": 20, "over 0": 5}),
        ([9.0] * 20 + [1, 2, 3, 4, 5], {"up to 5": 5, "over 5": 20}),
        (5000 + np.arange(6) / 8, {"up to 5,000.125": 2, "over 5,000.375": 2}),
        (4e9 + 123_456_789 * np.arange(6.0), {"up to 4,123,000,000": 1}),
    ],
)
def test_a_number_is_cut_in_thirds(values, sizes):
    assert thirds(pd.Series(values)).value_counts().to_dict().items() >= sizes.items()


def test_the_gradient_has_the_effects_in_the_thirds_of_the_clearest_modifier():
    learner, results = run(FRAME)
    gradient = results.pairs[0].gradient
    assert (gradient.column, gradient.groups) == ("v", "thirds")
    assert list(gradient.effects.index) == ["lowest", "highest"]
    expected = learner.group_effects(thirds(d.X["v"]))[ESTIMATE]
    assert_allclose(gradient.effects[ESTIMATE], expected.iloc[[0, 2]])
    assert gradient.p_value == learner.heterogeneity_test(thirds(d.X["v"])).p_value
    assert gradient.if_missing is None


def test_the_middle_third_is_kept_if_the_effect_turns_there():
    frame = FRAME.assign(pain=d.y + d.a * (3 * d.X["z"].abs() - d.effect))
    assert list(run(frame)[1].pairs[0].gradient.effects.index) == ["lowest", "middle", "highest"]


def test_groups_that_weights_make_unequal_are_not_called_thirds():
    frame = FRAME.assign(weight=np.where(d.X["v"] < -0.5, 2, 1))
    assert run(frame, sample_weight="weight")[1].pairs[0].gradient.groups == "ranges"


def test_groups_that_ties_make_unequal_are_not_called_thirds():
    gradient = run(FRAME.assign(v=d.X["v"].clip(lower=0.3)))[1].pairs[0].gradient
    assert (gradient.groups, gradient.effects.index[0]) == ("ranges", "up to 0.3")


def test_of_many_levels_the_gradient_has_the_clearest_two_and_the_missing_apart():
    site = pd.Series(np.array([*"abcdefghijk", None])[PLACE % 12])
    shift = site.map({"c": 4, "h": -4}).fillna(8 * site.isna())
    frame = FRAME.assign(site=site, pain=d.y + d.a * (shift - d.effect))
    gradient = run(frame, propensity=d.propensity, randomised=True)[1].pairs[0].gradient
    assert (gradient.groups, list(gradient.effects.index)) == ("levels", ["c", "h"])
    assert gradient.if_missing == pytest.approx(8, abs=1.5)


def test_there_is_no_gradient_without_variation():
    assert run(FRAME.assign(pain=d.y - d.a * d.effect))[1].pairs[0].gradient is None
