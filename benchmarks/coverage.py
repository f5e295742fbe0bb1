"""How often 95% intervals cover the truth, with correct linear models and with the fast library."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import RUNS, save, versions
from benchmarks.designs import steps
from benchmarks.replicates import run_replicates
from orthocate import SurvivalLearner, TransportLearner, WeightedLearner, validate
from orthocate.datasets import make_setup
from superlearn.exceptions import SuperLearnWarning
from superlearn.learners import GLMClassifier, GLMRegressor, MeanRegressor

ROWS = 2000
HORIZON = 1.5
WEIGHTS = {"uniform": np.ones_like, "treated": lambda p: p, "overlap": lambda p: p * (1 - p)}
LINEAR = {
    "propensity_model": GLMClassifier(),
    "outcome_model": GLMRegressor(),
    "effect_model": GLMRegressor(),
    "outcome_fit": "per_arm",
}
NONLINEAR = {
    "set-up 1": lambda seed, n_rows: make_setup(1, n_rows, random_state=seed),
    "set-up 2": lambda seed, n_rows: make_setup(2, n_rows, random_state=seed),
    "steps": lambda seed, n_rows: steps(np.random.default_rng(seed), n_rows),
}
# The covariates are uniform on a square, so a fine grid gives population values.
V, W = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1.4975, 1.4975, 600)] * 2))


def propensity(v, w):
    return expit(-0.3 + 0.7 * v - 0.5 * w)


def effect(v, w):
    return 1 + v + 0.5 * w


def participation(v, w):
    return expit(0.2 - 0.6 * v + 0.3 * w)


def event_rate(v, w, arm):
    return 0.6 * np.exp(0.4 * v - 0.3 * w - 0.5 * arm)


def _draw(rng, groups=None):
    v, w = rng.uniform(-1.5, 1.5, (2, ROWS))
    noise, own_effect = rng.normal(size=ROWS), 0
    if groups is not None:  # a cluster shares a covariate, an outcome level and an effect
        v, noise, own_effect = v[groups], noise + noise[::-1][groups], rng.normal(size=ROWS)[groups]
    a = rng.binomial(1, propensity(v, w))
    return pd.DataFrame({"v": v, "w": w}), w + a * (effect(v, w) + own_effect) + noise, a


def _row(name, estimate, truth):
    return name, estimate.value - truth, estimate.lower <= truth <= estimate.upper


def averages(rng, seed):
    X, y, a = _draw(rng)
    for name, weight in WEIGHTS.items():
        model = WeightedLearner(name, **LINEAR, random_state=seed).fit(X, y, treatment=a)
        truth = np.average(effect(V, W), weights=weight(propensity(V, W)))
        yield _row(f"{name} average", model.average_effect(), truth)
        if name == "uniform":
            yield _row("projection slope", model.linear_projection("v").loc["v"], 1)
            yield _row("group effect", model.group_effects(X["v"] > 0).iloc[1], 1.75)
            curve = model.effect_curve("v")
            inside = (curve["band_lower"] <= 1 + curve.index) & (
                1 + curve.index <= curve["band_upper"]
            )
            yield "simultaneous band", (curve["value"] - 1 - curve.index).mean(), inside.all()
    # Ranking by v alone has the TOC 1.5 (1 − q), whose area is 0.75.
    model = WeightedLearner("uniform", modifiers="v", **LINEAR, random_state=seed)
    X_test, y_test, a_test = _draw(rng)
    areas = validate(model.fit(X, y, treatment=a), X_test, y_test, treatment=a_test).areas
    yield _row("TOC area", areas.iloc[0], 0.75)


def sampling(rng, seed):
    model = WeightedLearner("uniform", **LINEAR, random_state=seed)
    groups = np.arange(ROWS) // 20
    X, y, a = _draw(rng, groups)
    yield _row("clustered", model.fit(X, y, treatment=a, groups=groups).average_effect(), 1)
    X, y, a = _draw(rng)
    model.fit(X, y, treatment=a, sample_weight=np.exp(0.6 * X["v"]) * rng.uniform(0.5, 1.5, ROWS))
    yield _row(
        "weighted", model.average_effect(), np.average(effect(V, W), weights=np.exp(0.6 * V))
    )


def transport(rng, seed):
    X, y, a = _draw(rng)
    trial = rng.binomial(1, participation(X["v"], X["w"])) == 1
    model = TransportLearner(participation_model=GLMClassifier(), **LINEAR, random_state=seed)
    model.fit(X, np.where(trial, y, np.nan), treatment=np.where(trial, a, np.nan), trial=trial)
    truth = np.average(effect(V, W), weights=1 - participation(V, W))
    yield _row("transport", model.average_effect(), truth)


def survival(rng, seed):
    X, _, a = _draw(rng)
    time = rng.exponential(1 / event_rate(X["v"], X["w"], a))
    censoring = rng.exponential(2 * np.exp(-0.5 * X["v"] - 0.3 * a))
    models = LINEAR | {"outcome_model": GLMClassifier(), "censoring_model": GLMClassifier()}
    rates = np.array([event_rate(V, W, arm) for arm in (0, 1)])
    alive = np.exp(-HORIZON * rates)
    for name, settings, truth in (
        ("survival in one arm", {"arm": 1}, alive[1].mean()),
        ("survival difference", {}, np.diff(alive, axis=0).mean()),
        (
            "restricted mean difference",
            {"estimand": "rmst"},
            np.diff((1 - alive) / rates, axis=0).mean(),
        ),
    ):
        model = SurvivalLearner(HORIZON, **settings, **models, random_state=seed)
        model.fit(X, np.minimum(time, censoring), treatment=a, event=time <= censoring)
        yield _row(name, model.average_effect(), truth)


def _population(design):
    data = NONLINEAR[design](0, 1_000_000)
    return {
        k: np.average(data.true_effect, weights=f(data.true_propensity)) for k, f in WEIGHTS.items()
    }


def fast_library(design, truths, seed):
    data, nuisances = NONLINEAR[design](seed, 1000), None
    for name, truth in truths.items():
        # The final regression plays no part in an average.
        model = WeightedLearner(
            name, library="fast", effect_model=MeanRegressor(), random_state=seed
        )
        model.fit(data.X, data.y, treatment=data.treatment, nuisances=nuisances)
        nuisances = model.nuisances_
        yield _row(f"{design}, {name} average", model.average_effect(), truth)


def replicate(settings, key):
    design, number = key
    seed = 100_000 + number
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SuperLearnWarning)
        if design == "linear":
            rng = np.random.default_rng(seed)
            studies = (averages, sampling, transport, survival)
            rows = [row for study in studies for row in study(rng, seed)]
        else:
            rows = list(fast_library(design, settings["truths"][design], seed))
    models = "linear" if design == "linear" else "fast"
    return [
        {"models": models, "interval": name, "error": float(error), "covered": bool(covered)}
        for name, error, covered in rows
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    keys = [(design, k) for design in ("linear", *NONLINEAR) for k in range(arguments.replicates)]
    settings = {"truths": {design: _population(design) for design in NONLINEAR}, **versions()}
    rows = run_replicates(replicate, settings, keys, RUNS / "coverage", arguments.n_jobs)
    table = rows.groupby(["models", "interval"], sort=False, as_index=False).agg(
        replicates=("covered", "size"),
        coverage=("covered", "mean"),
        bias=("error", "mean"),
        spread=("error", "std"),
    )
    save("coverage", table)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
