"""The level of heterogeneity_test on synthetic designs with a constant effect, and its power."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import RUNS, save, versions
from benchmarks.designs import ACCURACY_DESIGNS, draw
from benchmarks.replicates import run_replicates
from orthocate import RLearner

_NULL_ROWS = 400


def confounded(rng):
    """The first set-up's strong confounding and bent outcome, on five columns."""
    X = rng.normal(size=(_NULL_ROWS, 5))
    untreated = 2 * np.logaddexp(0, X.sum(axis=1))
    return draw(rng, X, expit(-X[:, 1:].sum(axis=1)), untreated, 1.0), {}


def binary(rng):
    """A risk difference of 0.1 for all."""
    X = rng.normal(size=(_NULL_ROWS, 4))
    risk = 0.03 + 0.7 * expit(-1 + 1.2 * X[:, 1] + 0.8 * np.abs(X[:, 2]) - X[:, 3])
    return draw(rng, X, expit(-0.5 + 0.8 * X[:, 1] - 0.5 * X[:, 3]), risk, 0.1, binary=True), {}


def clustered(rng):
    """Forty sites, which differ in covariates, treatment and outcome, with sample weights."""
    site = rng.integers(40, size=_NULL_ROWS)
    X = rng.normal(size=(_NULL_ROWS, 4))
    X[:, 1] = rng.normal(size=40)[site]
    propensity = expit(0.7 * X[:, 1] + np.sin(2 * X[:, 2]) + 0.5 * rng.normal(size=40)[site])
    untreated = X[:, 1] + np.sin(2 * X[:, 2]) + rng.normal(size=40)[site]
    given = {"groups": site, "sample_weight": rng.uniform(0.3, 2, _NULL_ROWS)}
    return draw(rng, X, propensity, untreated, 1.0), given


NULL_DESIGNS = {design.__name__: design for design in (confounded, binary, clustered)}


def replicate(settings, key):
    design, number = key
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([settings["seed"], number])
    if design in NULL_DESIGNS:
        data, given = NULL_DESIGNS[design](rng)
    else:
        data, given = ACCURACY_DESIGNS[design](rng, 1000), {}
    # The tests rest on the score and the orthogonal regression, so AutoLearner's are the same.
    model = RLearner(library="fast", random_state=number)
    model.fit(data.X, data.y, treatment=data.treatment, **given)
    tests = {"overall": None}
    if design in NULL_DESIGNS:
        tests["thirds of a confounder"] = pd.qcut(data.X[1], 3)
        if number < settings["halved"]:
            tests["halves of cv_predictions_"] = pd.qcut(
                model.cv_predictions_.rank(method="first"), 2
            )
    about = {"design": design, "constant": bool(np.ptp(data.true_effect) == 0)}
    return [
        about | {"test": test, "rows": len(data), "p_value": model.heterogeneity_test(by).p_value}
        for test, by in tests.items()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500, help="per design, for the level")
    parser.add_argument("--halved", type=int, default=150, help="of those, with cv_predictions_")
    parser.add_argument("--power-replicates", type=int, default=20)
    parser.add_argument("--seed", type=int, default=13)
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    keys = [(design, k) for k in range(arguments.power_replicates) for design in ACCURACY_DESIGNS]
    keys += [(design, k) for k in range(arguments.replicates) for design in NULL_DESIGNS]
    settings = {"seed": arguments.seed, "halved": arguments.halved, **versions()}
    table = run_replicates(replicate, settings, keys, RUNS / "variation", arguments.n_jobs)
    table = table.assign(rejected=table["p_value"] < 0.05)
    by = ["design", "constant", "rows", "test"]
    summary = table.groupby(by, sort=False)["rejected"].agg(replicates="size", rejected="sum")
    save("variation", summary.reset_index())
    print(summary)


if __name__ == "__main__":
    main()
