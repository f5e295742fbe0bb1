"""The memory that each named learner's fit takes, beside the size limit's estimate. Linux only.

Each fit runs in a process of its own, and its peak is counted from where the data are in memory.
"""

import argparse
import ctypes
import multiprocessing
import re
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import glum  # noqa: F401  (a fit would load it only for large data, and count its code)
import numpy as np
import pandas as pd

from benchmarks.common import RESULTS, save
from superlearn._inputs.sample import read_sample
from superlearn._stack.library import _NAMED


@dataclass(frozen=True)
class Shape:
    """`levels` belong to one further column, of text. With no `classes` the outcome is a number."""

    rows: int
    numbers: int
    levels: int = 0
    classes: int = 0


SHAPES = {
    "long": Shape(100_000, 20),
    "wide": Shape(200, 6_000),
    "levels": Shape(6_000, 3, levels=400),
    "binary": Shape(30_000, 40, classes=2),
    "classes": Shape(20_000, 5, classes=8),
}
WITHOUT_CLASSES = ("poisson", "gamma", "tweedie")
# These keep the run short. The estimates follow the settings and the shape.
SETTINGS = {
    "ranger": {"n_estimators": 20},
    "xgboost": {"n_estimators": 20},
    **{name: {"max_rounds": 20} for name in ("patient_boosting", "deep_boosting")},
    **{name: {"cv": 2} for name in ("glmnet", "ridge", "elastic_net")},
}
LARGEST = {
    "svm": {"rows": 3_000},
    "nnet": {"rows": 20_000, "numbers": 2_000},
    "gam": {"numbers": 500},
    "glm_interaction": {"rows": 20_000, "numbers": 100, "levels": 20},
}


def make_data(shape):
    """A weak signal, on which trees grow as large as they ever do."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(shape.rows, shape.numbers))).add_prefix("x")
    y = 0.5 * X["x0"].to_numpy() + rng.normal(size=shape.rows)
    if shape.levels:
        X["site"] = pd.Categorical(rng.permutation(shape.rows) % shape.levels)
    if shape.classes:
        return X, y.argsort().argsort() * shape.classes // shape.rows
    return X, np.exp(y / 4)


def resident_bytes(field):
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", status)[1])


def measure(name, shape):
    """One row of the results. Call it in a new process."""
    warnings.simplefilter("ignore")
    learner = _NAMED[name](shape.classes > 0).set_params(**SETTINGS.get(name, {}))
    if "random_state" in learner.get_params():
        learner.set_params(random_state=0)
    learner.fit(*make_data(Shape(100, 2, classes=min(shape.classes, 2))))  # loads its code
    X, y = make_data(shape)
    sample = read_sample(X, y, None, None, classify=shape.classes > 0, split=False)
    estimate = learner._memory(sample, np.arange(shape.rows)).peak
    del sample
    ctypes.CDLL(None).malloc_trim(0)  # or the fit would reuse freed memory unseen
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, started = resident_bytes("VmRSS"), time.perf_counter()
    learner.fit(X, y)
    peak, seconds = resident_bytes("VmHWM") - before, time.perf_counter() - started
    return {**vars(shape), "peak_mb": peak / 1e6, "estimate_mb": estimate / 1e6, "seconds": seconds}


def in_new_process(name, shape):
    # This process fits nothing, so a fork of it is as fresh as a new one, and starts at once.
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(measure, (name, shape))


def run(names, shapes):
    for name in names:
        for label in shapes:
            shape = SHAPES[label]
            if not (shape.classes and name in WITHOUT_CLASSES):
                most = LARGEST.get(name, {})
                shape = replace(shape, **{k: min(getattr(shape, k), most[k]) for k in most})
                yield {"learner": name, "shape": label, **in_new_process(name, shape)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--learners", nargs="+", choices=list(_NAMED), default=list(_NAMED))
    parser.add_argument("--shapes", nargs="+", choices=list(SHAPES), default=list(SHAPES))
    parser.add_argument("--results", type=Path, default=RESULTS)
    arguments = parser.parse_args()
    table = pd.DataFrame(run(arguments.learners, arguments.shapes))
    print(table.round(1).to_string(index=False))
    whole = (arguments.learners, arguments.shapes) == (list(_NAMED), list(SHAPES))
    if whole or arguments.results != RESULTS:  # a part must not replace the published table
        save("memory", table, arguments.results)


if __name__ == "__main__":
    main()
