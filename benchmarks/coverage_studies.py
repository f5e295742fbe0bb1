"""Synthetic studies with a known truth. Each yields one record for every interval that it checks.

A study takes a seed and `models`, the learner's settings: a library, or the right GLMs.
"""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import orthocate
from benchmarks.designs import steps
from orthocate.datasets import make_setup, make_synthetic_icu
from superlearn.learners import GLMClassifier, GLMRegressor, MeanRegressor

HORIZON = 1.5
WEIGHTS = {"uniform": np.ones_like, "treated": lambda p: p, "overlap": lambda p: p * (1 - p)}
PAPER = {
    **{
        f"set-up {k}": lambda seed, n=1000, k=k: make_setup(k, n, random_state=seed)
        for k in (1, 2, 3)
    },
    "steps": lambda seed, n=1000: steps(np.random.default_rng(seed), n),
    "ICU": lambda seed, n=3728: make_synthetic_icu(n, random_state=seed),
}
# The covariates that matter are uniform on a square, so a fine grid gives population values.
V, W = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1.4975, 1.4975, 600)] * 2))


def make(kind, models, seed, *arguments, binary=False, **settings):
    # The final regression plays no part in an interval.
    chosen = {"effect_model": MeanRegressor(), "random_state": seed, "library": "fast"}
    if models == "best":
        chosen["library"] = "best"
    elif models == "linear":
        chances = ("propensity", "participation", "censoring", "observation")
        chosen |= {f"{name}_model": GLMClassifier() for name in chances}
        chosen |= {"outcome_model": GLMClassifier() if binary else GLMRegressor()}
        chosen |= {"library": ["glm"], "outcome_fit": "per_arm"}
    learner = kind(*arguments)
    accepted = learner.get_params(deep=False)
    return learner.set_params(**{k: v for k, v in chosen.items() if k in accepted} | settings)


def record(name, estimate, truth):
    return {
        "interval": name,
        "error": float(estimate.value - truth),
        "width": float(estimate.upper - estimate.lower),
        "covered": bool(estimate.lower <= truth <= estimate.upper),
    }


def band(name, table, truth):
    inside = (table["band_lower"] <= truth) & (truth <= table["band_upper"])
    return {
        "interval": name,
        "error": float(np.mean(table["value"] - truth)),
        "width": float(np.mean(table["band_upper"] - table["band_lower"])),
        "covered": bool(inside.all()),
    }


@cache
def true_averages(design):
    data = PAPER[design](0, 1_000_000)
    weights = {name: weight(data.true_propensity) for name, weight in WEIGHTS.items()}
    return {name: np.average(data.true_effect, weights=w) for name, w in weights.items()}


def averages(design, seed, models):
    data, nuisances = PAPER[design](seed), None
    for name, truth in true_averages(design).items():
        model = make(orthocate.WeightedLearner, models, seed, name)
        model.fit(data.X, data.y, treatment=data.treatment, nuisances=nuisances)
        nuisances = model.nuisances_
        yield record(f"{design}, {name}", model.average_effect(), truth)


# One family for all other studies. For the fast library its nuisances bend; for the GLMs, not.


def bend(v, w, models):
    return np.sin(2 * v) + 0.6 * np.abs(w) - 0.45 if models == "fast" else 0 * v


def propensity(v, w, models):
    return expit(-0.3 + 0.5 * v - 0.5 * w + 0.4 * bend(v, w, models))


def effect(v, w):
    return 1 + v + 0.5 * w


def draw(rng, models, n_rows=1000, groups=None):
    X = pd.DataFrame(rng.uniform(-1.5, 1.5, (n_rows, 5)), columns=["v", "w", "a", "b", "c"])
    noise, own_effect = rng.normal(size=n_rows), 0
    if groups is not None:  # a cluster shares a covariate, an outcome level and an effect
        X["w"] = X["w"].to_numpy()[groups]
        level, own_effect = 0.5 * rng.normal(size=(2, n_rows))[:, groups]
        noise = noise + level
    v, w = X["v"].to_numpy(), X["w"].to_numpy()
    a = rng.binomial(1, propensity(v, w, models))
    return X, w + bend(v, w, models) + a * (effect(v, w) + own_effect) + noise, a


def projections(seed, models):
    X, y, a = draw(np.random.default_rng(seed), models)
    model = make(orthocate.DRLearner, models, seed).fit(X, y, treatment=a)
    yield record("1,000 rows", model.average_effect(), 1)
    yield record("projection slope", model.linear_projection("v").loc["v"], 1)
    yield record("group effect", model.group_effects(X["v"] > 0.75).loc[True], 2.125)
    curve = model.effect_curve("v")
    yield band("simultaneous band", curve, 1 + curve.index)


def ranking(seed, models):
    """Ranking by v alone has the TOC 1.5 (1 − q), whose area is 0.75."""
    rng = np.random.default_rng(seed)
    (X, y, a), (X_test, y_test, a_test) = draw(rng, models, 300), draw(rng, models)
    model = make(orthocate.DRLearner, models, seed, modifiers="v", effect_model=GLMRegressor())
    areas = orthocate.validate(model.fit(X, y, treatment=a), X_test, y_test, treatment=a_test).areas
    yield record("TOC area", areas.iloc[0], 0.75)


class Overconfident(GLMClassifier):
    """Its log odds are three times too large, as those of an overfitted model can be."""

    def fit(self, X, y, sample_weight=None):  # so that it is called as anyone's estimator is
        return super().fit(X, y, sample_weight)

    def predict_proba(self, X):
        return expit(3 * logit(super().predict_proba(X)))


def overconfident(seed, models):
    """The outcome model ignores the covariates, so all rests on the calibrated propensity."""
    X, y, a = draw(np.random.default_rng(seed), models, 4000)
    poor = {"propensity_model": Overconfident(), "outcome_model": MeanRegressor()}
    model = make(orthocate.DRLearner, models, seed, calibrate=True, **poor)
    yield record(
        "overconfident propensity", model.fit(X, y - 3 * X["w"], treatment=a).average_effect(), 1
    )


def whole_clusters(seed, models):
    """Twelve are randomised, and left out one at a time. Their covariates are noise."""
    rng, groups = np.random.default_rng(seed), np.arange(480) // 40
    X, a = rng.normal(size=(12, 2))[groups], (rng.permutation(12) < 6)[groups]
    y = a + 0.5 * rng.normal(size=12)[groups] + rng.normal(size=480)
    settings = {"outcome_model": MeanRegressor(), "cv": groups, "calibrate": True}
    model = make(orthocate.DRLearner, models, seed, **settings).fit(
        X, y, treatment=a, groups=groups
    )
    yield record("12 whole clusters, calibrated", model.average_effect(), 1)


def few_rows(seed, models):
    X, y, a = draw(np.random.default_rng(seed), models, 200)
    model = make(orthocate.DRLearner, models, seed).fit(X, y, treatment=a)
    yield record("200 rows", model.average_effect(), 1)


def sampling_weights(seed, models):
    X, y, a = draw(rng := np.random.default_rng(seed), models)
    weight = np.exp(0.6 * X["v"]) * rng.uniform(0.5, 1.5, len(X))
    model = make(orthocate.DRLearner, models, seed).fit(X, y, treatment=a, sample_weight=weight)
    truth = np.average(effect(V, W), weights=np.exp(0.6 * V))
    yield record("sampling weights", model.average_effect(), truth)


def ten_clusters(seed, models):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(10), rng.integers(20, 100, 10))
    X, y, a = draw(rng, models, len(groups), groups)
    model = make(orthocate.DRLearner, models, seed).fit(X, y, treatment=a, groups=groups)
    yield record("10 clusters", model.average_effect(), 1)


def clustered_subgroups(seed, models):
    groups = np.arange(600) // 15
    X, y, a = draw(np.random.default_rng(seed), models, 600, groups)
    model = make(orthocate.DRLearner, models, seed).fit(X, y, treatment=a, groups=groups)
    yield record("40 clusters", model.average_effect(), 1)
    table = model.group_effects(np.searchsorted([2, 5, 9], groups, side="right"))
    for position, count in enumerate((2, 3, 4)):
        yield record(f"a subgroup in {count} of 40 clusters", table.iloc[position], 1)


def rare_events(seed, models):
    """3% treated, a 3% risk, no effect. An interval that covers is a p-value above 0.05."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(2000, 4)), columns=list("abcd"))
    a, y = rng.binomial(1, expit(-3.6 + 0.5 * X["a"].to_numpy()), (2, 2000))
    labels, nuisances = rng.integers(4, size=2000), None
    for name in ("overlap", "uniform"):
        model = make(orthocate.WeightedLearner, models, seed, name, binary=True)
        nuisances = model.fit(X, y, treatment=a, nuisances=nuisances).nuisances_
        for _, row in model.group_effects(labels).iterrows():
            yield record(f"rare events in four groups, {name}", row, 0)
    yield record("rare events, projection slope", model.linear_projection("b").loc["b"], 0)


def rare_costs(seed, models):
    """A trial with 100 of 1,000 treated, in which 4% of people cost anything."""
    rng = np.random.default_rng(seed)
    X, a = rng.normal(size=(1000, 3)), rng.permutation(1000) < 100
    y = rng.binomial(1, 0.04, 1000) * rng.gamma(4, 0.25, 1000)
    model = make(orthocate.DRLearner, models, seed).fit(X, y, treatment=a, propensity=0.1)
    yield record("rare costs", model.average_effect(), 0)


def _small_risk(w, arm):
    return expit(-3 + 0.5 * w + 0.3 * arm)


def small_trial(seed, models):
    rng = np.random.default_rng(seed)
    X, a = rng.uniform(-1.5, 1.5, (200, 3)), rng.permutation(200) < 100
    y = rng.binomial(1, _small_risk(X[:, 0], a))
    model = make(orthocate.DRLearner, models, seed).fit(X, y, treatment=a, propensity=0.5)
    risks = [_small_risk(W, arm).mean() for arm in (0, 1)]
    yield record("trial of 200, risk difference", model.average_effect(), risks[1] - risks[0])
    yield record("trial of 200, one arm's risk", model.arm_means().loc[0], risks[0])


def cluster_trial(seed, models):
    """Sixteen clusters are randomised whole. Each multiplies its risks by a factor of its own."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(16), rng.integers(20, 80, 16))
    X, a = rng.uniform(-1.5, 1.5, (len(groups), 3)), (rng.permutation(16) < 8)[groups]
    y = rng.binomial(1, 3 * _small_risk(X[:, 0], a) * rng.uniform(0.3, 1.7, 16)[groups])
    model = make(orthocate.DRLearner, models, seed)
    model.fit(X, y, treatment=a, groups=groups, propensity=0.5)
    risks = [3 * _small_risk(W, arm).mean() for arm in (0, 1)]
    yield record("cluster trial, risk difference", model.average_effect(), risks[1] - risks[0])
    yield record("cluster trial, risk ratio", model.average_effect("ratio"), risks[1] / risks[0])
    model.fit(X, y, treatment=a, groups=groups)
    yield record("cluster trial, chances estimated", model.average_effect(), risks[1] - risks[0])


def transport(seed, models):
    def participation(v, w):
        return expit(0.2 - 0.6 * v + 0.3 * w + 0.3 * bend(w, v, models))

    X, y, a = draw(rng := np.random.default_rng(seed), models)
    trial = rng.binomial(1, participation(X["v"], X["w"])) == 1
    model = make(orthocate.TransportLearner, models, seed)
    model.fit(X, np.where(trial, y, np.nan), treatment=np.where(trial, a, np.nan), trial=trial)
    truth = np.average(effect(V, W), weights=1 - participation(V, W))
    yield record("transport", model.average_effect(), truth)


def survival(seed, models):
    def rate(v, w, arm):
        return 0.6 * np.exp(0.3 * v - 0.3 * w + 0.3 * bend(v, w, models) - 0.5 * arm)

    X, _, a = draw(rng := np.random.default_rng(seed), models, 600)
    time = rng.exponential(1 / rate(X["v"], X["w"], a))
    censoring = rng.exponential(2.5 * np.exp(-0.4 * X["v"] - 0.3 * a))
    model = make(orthocate.SurvivalLearner, models, seed, HORIZON, binary=True)
    model.fit(X, np.minimum(time, censoring), treatment=a, event=time <= censoring)
    times = np.array([0.5, 1.0, HORIZON])
    alive = np.array([np.exp(-times[:, None] * rate(V, W, k)[::7]).mean(axis=1) for k in (0, 1)])
    yield record("survival difference", model.average_effect(), alive[1, -1] - alive[0, -1])
    curve = model.survival_curves(times).loc[1]
    for (at, row), truth in zip(curve.iterrows(), alive[1], strict=True):
        yield record(f"survival curve at time {at:g}", row, truth)
    yield band("survival curve, band", curve, alive[1])


def heavy_censoring(seed, models):
    """A trial of 400, of whom 85% would be lost before the horizon. The hazard rises with time."""

    def alive(time, v, arm):
        return np.exp(-0.15 * np.multiply.outer(time**2, np.exp(0.4 * v - 0.5 * arm)))

    rng = np.random.default_rng(seed)
    X, a = rng.uniform(-1.5, 1.5, (400, 3)), rng.permutation(400) < 200
    time = np.sqrt(rng.exponential(size=400) / (0.15 * np.exp(0.4 * X[:, 0] - 0.5 * a)))
    censoring = rng.uniform(0, HORIZON / 0.85, 400)
    model = make(orthocate.SurvivalLearner, models, seed, HORIZON)
    model.fit(X, np.minimum(time, censoring), treatment=a, event=time <= censoring, propensity=0.5)
    ends = [alive(HORIZON, V[:600], arm).mean() for arm in (0, 1)]
    yield record("heavy censoring, difference", model.average_effect(), ends[1] - ends[0])
    yield record("heavy censoring, one arm", model.arm_means().loc[1], ends[1])
    curve = model.survival_curves().loc[0]
    truth = alive(curve.index.to_numpy(), V[:600], 0).mean(axis=1)
    yield band("heavy censoring, band at all times", curve, truth)


def missing_outcomes(seed, models):
    X, y, a = draw(rng := np.random.default_rng(seed), models)
    seen = rng.uniform(size=len(y)) < expit(1.1 + 0.8 * X["v"] - 0.4 * X["w"] - 0.4 * a)
    model = make(orthocate.DRLearner, models, seed, missing_outcome="adjust")
    model.fit(X, np.where(seen, y, np.nan), treatment=a)
    yield record("30% of outcomes missing", model.average_effect(), 1)


def three_arms(seed, models):
    def chances(v, w):
        odds = np.exp([0 * v, 0.5 * v - 0.3 * w, 0.5 * w - 0.2 + 0.4 * bend(v, w, models)])
        return odds / odds.sum(axis=0)

    X, _, _ = draw(rng := np.random.default_rng(seed), models)
    v, w = X["v"].to_numpy(), X["w"].to_numpy()
    arm = (rng.uniform(size=len(v)) > chances(v, w).cumsum(axis=0)).sum(axis=0)
    y = w + bend(v, w, models) + np.choose(arm, [0 * v, effect(v, w), -w]) + rng.normal(size=len(v))
    nuisances = None
    for name, weight in (("uniform", None), ("overlap", 1 / (1 / chances(V, W)).sum(axis=0))):
        model = make(orthocate.MultiArmLearner, models, seed, 0, weight=name)
        nuisances = model.fit(X, y, treatment=arm, nuisances=nuisances).nuisances_
        for (k, row), truth in zip(
            model.average_effects().iterrows(), (effect(V, W), -W), strict=True
        ):
            yield record(f"three arms, {name}, arm {k}", row, np.average(truth, weights=weight))


def ratios(seed, models):
    def risk(v, w, arm):
        return expit(-1.6 + 0.5 * w + 0.5 * bend(v, w, models) + 0.4 * arm * effect(v, w))

    X, _, a = draw(rng := np.random.default_rng(seed), models)
    y = rng.binomial(1, risk(X["v"], X["w"], a))
    model = make(orthocate.DRLearner, models, seed, binary=True).fit(X, y, treatment=a)
    untreated, treated = (risk(V, W, arm).mean() for arm in (0, 1))
    yield record("risk ratio", model.average_effect("ratio"), treated / untreated)
    odds_ratio = treated * (1 - untreated) / (untreated * (1 - treated))
    yield record("odds ratio", model.average_effect("odds_ratio"), odds_ratio)


_FAMILY = (
    *(projections, few_rows, sampling_weights, ten_clusters, clustered_subgroups, rare_events),
    *(rare_costs, small_trial, cluster_trial, transport, survival, heavy_censoring),
    *(missing_outcomes, three_arms, ratios),
)
STUDIES = {
    "fast": {name: partial(averages, name) for name in PAPER} | {f.__name__: f for f in _FAMILY},
    "best": {name: partial(averages, name) for name in PAPER if name != "ICU"},
    "linear": {
        f.__name__: f
        for f in (projections, ranking, clustered_subgroups, overconfident, whole_clusters)
    },
}
