"""The fits that the speed and scale benchmarks time, here or on another version of the packages.

Another version runs this file as a script, so it imports nothing from the other benchmarks.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import superlearn
from orthocate import RLearner, SurvivalLearner, metrics, run_study
from orthocate.datasets import make_setup
from superlearn.learners import GLMClassifier


def seconds(function, times=1):
    started = time.perf_counter()
    for _ in range(times):
        function()
    return (time.perf_counter() - started) / times


def stack_data(family, n_rows):
    data = make_setup(1, n_rows, random_state=1)
    return data.X, data.y if family == "gaussian" else data.treatment


def stack(family, n_rows, library, n_jobs=1):
    X, y = stack_data(family, n_rows)
    kind = "Regressor" if family == "gaussian" else "Classifier"
    model = getattr(superlearn, "SuperLearner" + kind)(library, n_jobs=n_jobs, random_state=0)
    # Loads what is imported at first use. All ten folds would also start any worker processes.
    model.set_params(cv=2 if n_jobs == 1 else None).fit(X[:50], y[:50]).set_params(cv=None)
    return seconds(lambda: model.fit(X, y), times=3 if library == "fast" and n_rows < 5000 else 1)


def causal_data(setup):
    data = make_setup(setup, random_state=setup)
    return data[:1000], data[1000:]


def r_learner(setup):
    train, test = causal_data(setup)

    def fit_and_predict():
        model = RLearner(library="fast", random_state=0)
        model.fit(train.X, train.y, treatment=train.treatment).predict(test.X)

    fit_and_predict()
    return seconds(fit_and_predict, times=3)


def categorical_glm(n_rows=60_000, n_numbers=30, n_levels=400):
    rng = np.random.default_rng(0)
    numbers, level = rng.normal(size=(n_rows, n_numbers)), rng.integers(n_levels, size=n_rows)
    linear = numbers @ rng.normal(0, 0.2, n_numbers) + rng.normal(0, 0.5, n_levels)[level]
    X = pd.DataFrame(numbers).add_prefix("x").assign(site=[f"site {k}" for k in level])
    y = rng.binomial(1, expit(linear))
    return seconds(lambda: GLMClassifier().fit(X, y))


def peak_gigabytes():
    """A fit runs on threads, so a fresh process's peak is all the memory there is."""
    import resource  # not on Windows

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def large_r_learner(n_rows):
    train, test = make_setup(2, n_rows, random_state=0), make_setup(2, 5000, random_state=1)
    model = RLearner(library="fast", n_jobs=2, random_state=0)
    took = seconds(lambda: model.fit(train.X, train.y, treatment=train.treatment))
    gigabytes = peak_gigabytes()
    error = metrics.mse(test.true_effect, model.predict(test.X))
    return {"rows": n_rows, "seconds": took, "peak_gb": gigabytes, "mse": float(error)}


def plain_fit(n_rows):
    return large_r_learner(n_rows)["seconds"]


def _study(frame, **question):
    settings = {"higher_is_better": True, "n_jobs": 2, "random_state": 0, "verbose": False}
    return seconds(lambda: run_study(frame, **question, **settings).verdict)


def large_study(n_rows):
    """The effect varies here, so the study makes the refits for people's intervals."""
    data = make_setup(2, n_rows, random_state=0)
    frame = data.X.assign(y=data.y, a=data.treatment)
    return _study(frame, outcome="y", treatment="a", covariates=list(data.X))


def actg(path, outcome):
    """The four arms of ACTG 175, with what was measured before randomisation."""
    before = "age wtkg hemo homo drugs karnof oprior z30 preanti race gender str2 symptom cd40 cd80"
    timed = {"event": "cens", "censored": 0, "horizon": 730} if outcome == "days" else {}
    question = {"outcome": outcome, "treatment": "arms", "control": 0, "propensity": 0.25}
    return _study(pd.read_csv(path), covariates=before.split(), **question, **timed)


def follow_up(n_rows, n_causes, seed, horizon):
    """A confounded cohort with 20 columns, and each arm's true risk of cause 1 by the horizon."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 20))
    arm = rng.binomial(1, expit(0.5 * X[:, 0] - 0.5 * X[:, 1]))
    prognosis = 0.5 * X[:, 0] + 0.4 * np.sin(2 * X[:, 1]) + 0.3 * X[:, 2] * X[:, 3]
    hazards = 0.3 * np.exp([prognosis, prognosis - 0.4 + 0.4 * X[:, 4]])
    other = 0.2 * np.exp(0.4 * X[:, 2]) * (n_causes - 1)
    rates = [0.15 * np.exp(0.4 * X[:, 0] + 0.2 * arm), np.choose(arm, hazards), other]
    ends = rng.exponential(1 / np.array(rates[: 1 + n_causes]))
    risks = hazards / (hazards + other) * -np.expm1(-(hazards + other) * horizon)
    return X, ends.min(axis=0), {"treatment": arm, "event": ends.argmin(axis=0)}, risks


def large_survival_learner(n_rows, n_causes, seed, horizon=3):
    X, time, rows, risks = follow_up(n_rows, n_causes, seed, horizon)
    cause = {"cause": 1} if n_causes > 1 else {}
    model = SurvivalLearner(horizon, library="fast", n_jobs=2, random_state=0, **cause)
    took = seconds(lambda: model.fit(X, time, **rows))
    gigabytes = peak_gigabytes()
    X_test, _, _, test_risks = follow_up(20_000, n_causes, 999, horizon)
    sign, plug_ins = (1, ["f0", "f1"]) if cause else (-1, ["s0", "s1"])
    truth = sign * np.diff(test_risks, axis=0)[0]
    errors = model.nuisances_[plug_ins].to_numpy().T - (risks if cause else 1 - risks)
    return {
        "seconds": took,
        "peak_gb": gigabytes,
        "mse": float(metrics.mse(truth, model.predict(X_test))),
        "nuisance_mse": float(np.mean(errors**2)),
        "std_error": model.average_effect().std_error,
    }


def in_new_process(folder, function, *arguments):
    """The result of one of the functions above, with the packages that lie in `folder`."""
    folder = Path(folder).resolve()
    command = [sys.executable, "-P", __file__, function.__name__, json.dumps(arguments)]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(folder)})
    source, result = json.loads(output)
    if Path(source).resolve() != folder:
        raise ValueError(f"{folder} holds no superlearn package: the one in {source} was loaded.")
    return result


if __name__ == "__main__":
    result = globals()[sys.argv[1]](*json.loads(sys.argv[2]))
    print(json.dumps([str(Path(superlearn.__file__).parents[1]), result]))
