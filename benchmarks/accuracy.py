"""The fast RLearner's test error on designs unlike the paper's, beside EconML if installed."""

import argparse
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.common import RUNS, save, versions
from benchmarks.designs import DESIGNS
from benchmarks.replicates import run_replicates
from orthocate import RLearner, metrics


def replicate(settings, key):
    design, number = key
    warnings.simplefilter("ignore")
    data = DESIGNS[design](np.random.default_rng(500 + number), 2000)
    train, test = data[:1000], data[1000:]
    model = RLearner(library="fast", random_state=number)
    model.fit(train.X, train.y, treatment=train.treatment)
    predictions = {
        "fast RLearner": model.predict(test.X),
        "one constant": np.full(len(test), model.average_effect().value),
    }
    if settings["econml"]:
        from econml.dml import CausalForestDML

        X = pd.get_dummies(data.X).to_numpy(float)
        forest = CausalForestDML(discrete_treatment=True, n_jobs=1, random_state=number)
        predictions["EconML"] = forest.fit(train.y, train.treatment, X=X[:1000]).effect(X[1000:])
    return [
        {
            "design": design,
            "replicate": number,
            "tool": tool,
            "mse": metrics.mse(test.true_effect, g),
        }
        for tool, g in predictions.items()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=5)
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    keys = [(design, k) for k in range(arguments.replicates) for design in DESIGNS]
    settings = {"econml": find_spec("econml") is not None, **versions()}
    table = run_replicates(replicate, settings, keys, RUNS / "accuracy", arguments.n_jobs)
    save("accuracy", table)
    print(table.pivot_table("mse", "design", "tool").round(3))


if __name__ == "__main__":
    main()
