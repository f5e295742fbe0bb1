"""Folds, repeats, and what each model is given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import KFold

from orthocate import (
    DRLearner,
    RLearner,
    SLearner,
    SurvivalLearner,
    TLearner,
    TransportLearner,
    WeightedLearner,
    validate,
)
from orthocate._estimands.survival import Survival
from orthocate._inputs.reading import read_rows
from superlearn import SuperLearnerClassifier
from superlearn.learners import GLMClassifier, MeanClassifier, MeanRegressor
from tests.helpers import expects, linear, study, unbalanced

d = study(300)
place = np.arange(300)
weight, groups = np.linspace(0.4, 1.6, 300), place // 3
X = d.X.assign(row=place / 300)


@pytest.fixture
def spy():
    """A model that notes its study rows, read from the last column, and their metadata."""

    class Spy(RegressorMixin, BaseEstimator):
        seen = []  # noqa: RUF012

        def fit(self, X, y, sample_weight=None, groups=None):
            rows = np.round(X[:, -1] * 300).astype(int)
            self.seen.append((rows, y, sample_weight, groups))
            self.mean_ = np.average(y, weights=sample_weight)
            return self

        def predict(self, X):
            return np.full(len(X), self.mean_)

    return Spy()


@pytest.mark.parametrize(
    ("learner", "argument", "more"),
    [
        (DRLearner(), "propensity_model", {}),
        (DRLearner(), "outcome_model", {}),
        (DRLearner(outcome_fit="per_arm"), "outcome_model", {}),
        (DRLearner(), "effect_model", {}),
        (
            DRLearner(missing_outcome="adjust"),
            "observation_model",
            {"y": np.where(place % 4, d.y, np.nan)},
        ),
        (TransportLearner(), "participation_model", {"trial": place % 4 > 0}),
        (TLearner(), "outcome_model", {}),
        (SLearner(), "effect_model", {}),
    ],
)
@unbalanced
def test_every_model_is_given_the_weights_and_groups(spy, learner, argument, more):
    rows = {"X": X, "y": d.y, "treatment": d.a, "sample_weight": weight, "groups": groups} | more
    learner.set_params(library=["glm"], random_state=0, **{argument: spy}).fit(**rows)
    assert spy.seen
    for at, _, its_weight, its_groups in spy.seen:
        assert_allclose(its_weight, weight[at])
        assert_array_equal(its_groups, groups[at])


@pytest.mark.parametrize("clusters", [None, groups])
def test_a_hazard_keeps_persons_whole_and_weighted(spy, clusters):
    model = linear(SurvivalLearner, 2, outcome_model=spy, n_intervals=2, cv=groups % 2)
    model.set_params(censoring_model=MeanClassifier())
    time = 1 + (d.y > 1)  # whole periods, so that each counts in full
    model.fit(X, time, treatment=d.a, event=place % 5 > 0, sample_weight=weight, groups=clusters)
    for at, _, its_weight, its_groups in spy.seen:
        assert_allclose(its_weight, weight[at])
        assert_array_equal(its_groups, (place if clusters is None else groups)[at])
        assert len(set(groups[at] % 2)) == len(set(d.a[at])) == 1


def test_both_regressions_of_the_scoring_step_get_lambda_times_the_weights(spy):
    model = linear(WeightedLearner, "treated", effect_model=spy)
    n = model.fit(X, d.y, treatment=d.a, sample_weight=weight, groups=groups).nuisances_
    (_, first, *metadata), (_, second, *again) = spy.seen
    for its_weight, its_groups in (metadata, again):
        assert_allclose(its_weight, weight * n.propensity)
        assert_array_equal(its_groups, groups)
    assert_allclose(first, n.q1 - n.q0)
    pilot, p = np.average(first, weights=weight * n.propensity), n.propensity
    psi = d.a * (d.y - n.q0) - (1 - d.a) * p / (1 - p) * (d.y - n.q0)
    assert_allclose(second, pilot + (psi - d.a * pilot) / p)


def test_the_plug_in_average_is_weighted():
    model = TLearner(library=["glm"]).fit(d.X, d.y, treatment=d.a, sample_weight=weight)
    expected = np.average(model.predict(d.X), weights=weight)
    assert model.average_effect().value == pytest.approx(expected)


def test_validation_cross_fits_with_the_weights_and_groups():
    model, new = linear(DRLearner).fit(d.X, d.y, treatment=d.a), study(300, seed=1)
    rows = {"X": new.X, "y": new.y, "treatment": new.a, "sample_weight": weight, "groups": groups}
    assert validate(model, **rows).average == linear(DRLearner).fit(**rows).average_effect()


def test_fast_nuisances_are_one_stack_on_five_folds_unless_cv_is_given():
    model = RLearner(library="fast", effect_model=MeanRegressor(), calibrate=False, random_state=0)
    table = model.fit(d.X, d.y, treatment=d.a, groups=groups).nuisances_
    assert (table["fold"].nunique(), table["fold"].groupby(groups).nunique().max()) == (5, 1)
    weights = model.ensembles_.loc["propensity"]["weight"]
    assert list(weights.index.unique("fold")) == [0]
    stack = SuperLearnerClassifier("fast", cv=table["fold"], random_state=0)
    library = stack.fit(d.X, d.a, groups=groups).cv_predictions_
    # Only the trees' own draws differ.
    assert_allclose(
        table["propensity"],
        library @ weights.loc[0],
        atol=0.2 * weights.loc[0, "extra_trees"] + 1e-6,
    )
    model.set_params(cv=3).fit(d.X, d.y, treatment=d.a)
    assert list(model.ensembles_.loc["propensity"].index.unique("fold")) == [0, 1, 2]


@pytest.mark.parametrize("survival", [False, True])
def test_the_stacks_own_folds_leak_no_clusters_outcome(survival):
    """Each cluster is one row copied six times, with an outcome of pure noise."""
    rng, cluster = np.random.default_rng(0), place // 6
    X, y = rng.normal(size=(50, 4))[cluster], rng.exponential(size=50)[cluster]
    settings = {"library": "fast", "effect_model": MeanRegressor(), "random_state": 0}
    rows = {"treatment": d.a, "groups": cluster, "propensity": 0.5}
    if survival:
        model = SurvivalLearner(1, n_intervals=2, **settings).fit(X, y, event=y > 0, **rows)
    else:
        model = DRLearner(calibrate=False, **settings).fit(X, y, **rows)
    for column in model.nuisances_.filter(regex="[qs][01]").to_numpy().T:
        assert np.corrcoef(column, y)[0, 1] < 0.35


def test_the_trees_are_told_whose_period_each_queried_row_is():
    rows = read_rows(X, 1 + (d.y > 1), treatment=d.a, event=place % 5 > 0, groups=groups)
    for hazard in Survival(horizon=2).outcome_nuisances(rows):
        for query in hazard.queries.values():
            table = query.take(np.arange(len(query)))
            assert_array_equal(
                hazard.query_groups, groups[np.round(table.values[:, -1] * 300).astype(int)]
            )


def test_repeats_average_the_predictions_of_new_folds():
    class Recorded(KFold):
        def split(self, X, y=None, groups=None):
            splits.append(list(super().split(X)))
            return splits[-1]

    splits, expected = [], np.zeros(300)
    model = linear(DRLearner, cv=Recorded(2, shuffle=True), n_repeats=3)
    table = model.fit(d.X, d.y, treatment=d.a).nuisances_
    for train, test in (split for repeat in splits for split in repeat):
        treated = train[d.a[train] == 1]
        expected[test] += (
            LinearRegression().fit(d.X.iloc[treated], d.y[treated]).predict(d.X.iloc[test])
        )
    assert_allclose(table["q1"], expected / 3)
    assert len({tuple(repeat[0][1]) for repeat in splits}) == 3
    assert (table["fold"].iloc[splits[0][1][1]] == 1).all()


def test_repeats_steady_the_estimate_and_ignore_n_jobs():
    def average(seed, n_repeats, n_jobs=None):
        model = linear(DRLearner, n_repeats=n_repeats, random_state=seed, n_jobs=n_jobs)
        return model.fit(d.X, d.y, treatment=d.a).average_effect().value

    once, often = (np.std([average(seed, k) for seed in range(12)]) for k in (1, 9))
    assert often < 0.6 * once
    assert average(0, 3, n_jobs=2) == average(0, 3)


@pytest.mark.parametrize(
    "settings", [{"n_repeats": 0}, {"calibrate": "yes"}, {"n_repeats": 2, "cv": place % 2}]
)
def test_settings_that_cannot_work_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        linear(DRLearner, **settings).fit(d.X, d.y, treatment=d.a)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_no_unit_of_the_weights_and_no_unit_or_origin_of_the_outcome_matters(unit):
    penalised = {
        "propensity_model": LogisticRegression(),
        "outcome_model": Ridge(),
        "effect_model": Ridge(),
    }
    fast = {"library": "fast", "propensity_model": GLMClassifier(), "effect_model": MeanRegressor()}
    for settings, tolerance in ((penalised, 1e-6), (fast, 0.03)):
        model = DRLearner(random_state=0, **settings)
        plain = model.fit(d.X, d.y, treatment=d.a, sample_weight=weight).average_effect()
        model.fit(d.X, unit * (d.y + 1e4), treatment=d.a, sample_weight=unit * weight)
        scaled = model.average_effect()
        found = np.array([scaled.lower, scaled.upper]) / unit
        assert_allclose(found, [plain.lower, plain.upper], atol=tolerance)


@expects("are copies")
def test_the_scoring_step_is_orthogonal_where_the_effect_model_cannot_follow_the_effect():
    v, a = np.tile(np.linspace(-2, 2, 9), 4), np.repeat([0, 1, 0, 1], 9)
    chance = 1 / (1 + np.exp(1 - 1.5 * v))

    def predictions(error):
        table = d.X[:36].assign(fold=np.arange(36) // 18, q0=v, q1=v + v**2)
        table["propensity"] = 1 / (1 + np.exp(1 - (1.5 - error) * v))
        model = linear(WeightedLearner, "treated")
        mass = np.where(a, chance, 1 - chance)
        model.fit(v[:, None], v + a * v**2, treatment=a, sample_weight=mass, nuisances=table)
        return model.predict(v[:, None])

    small, large = (np.abs(predictions(error) - predictions(0)).max() for error in (0.002, 0.02))
    assert np.log10(large / small) > 1.9
