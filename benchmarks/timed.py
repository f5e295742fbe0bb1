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
from orthocate import RLearner, metrics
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


def large_r_learner(n_rows):
    import resource  # not on Windows

    train, test = make_setup(2, n_rows, random_state=0), make_setup(2, 5000, random_state=1)
    model = RLearner(library="fast", n_jobs=2, random_state=0)
    took = seconds(lambda: model.fit(train.X, train.y, treatment=train.treatment))
    # The fit runs on threads, so a fresh process's peak is all the memory there is.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    error = metrics.mse(test.true_effect, model.predict(test.X))
    return {"rows": n_rows, "seconds": took, "peak_gb": gigabytes, "mse": float(error)}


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
