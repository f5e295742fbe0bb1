"""Coverage and width of other tools' intervals, on the coverage benchmark's first replicates."""

import argparse
import json
import subprocess
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from sklearn.ensemble import StackingClassifier, StackingRegressor
from sklearn.linear_model import LassoCV, LogisticRegression, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.common import HERE, RUNS, save, versions
from benchmarks.coverage import FIRST_SEED, summarise
from benchmarks.coverage_studies import PAPER, record, true_averages
from benchmarks.replicates import run_replicates

# The two packages come from the release's folder, and the benchmark from this one.
IN_RELEASE = """
import json, sys, warnings
sys.path.insert(0, sys.argv[1]); import orthocate; sys.path.pop(0)
from benchmarks.coverage_studies import averages
warnings.simplefilter("ignore")
seeds = map(int, sys.argv[3:])
print(json.dumps([row for seed in seeds for row in averages(sys.argv[2], seed, "fast")]))
"""


def learner(binary):
    """scikit-learn's stack of a penalised linear model and LightGBM, which EconML brings."""
    from lightgbm import LGBMClassifier, LGBMRegressor

    boosting = {"max_depth": 3, "max_bin": 32, "n_jobs": 1, "verbose": -1, "random_state": 0}
    if binary:
        linear, trees = LogisticRegression(C=0.1), LGBMClassifier(n_estimators=40, **boosting)
        library = [("linear", make_pipeline(StandardScaler(), linear)), ("trees", trees)]
        return StackingClassifier(library, LogisticRegression(C=100), cv=3)
    linear, trees = LassoCV(alphas=15, cv=3), LGBMRegressor(n_estimators=100, **boosting)
    library = [("linear", make_pipeline(StandardScaler(), linear)), ("trees", trees)]
    return StackingRegressor(library, RidgeCV(), cv=3)


def double_ml(X, y, a, binary, seed):
    from doubleml import DoubleMLData, DoubleMLIRM

    np.random.seed(seed)
    model = DoubleMLIRM(DoubleMLData.from_arrays(X, y, a), learner(binary), learner(True)).fit()
    return model.coef[0], *model.confint().iloc[0]


def econml(X, y, a, binary, seed):
    from econml.dr import LinearDRLearner

    models = {"model_propensity": learner(True), "model_regression": learner(binary)}
    model = LinearDRLearner(
        **models, discrete_outcome=binary, cv=5, min_propensity=0.01, random_state=seed
    )
    model.fit(y, a, W=X)
    return [float(np.squeeze(value)) for value in (model.ate(), *model.ate_interval())]


PEERS = {"DoubleML": ("doubleml", double_ml), "EconML": ("econml", econml)}


def replicate(settings, key):
    tool, design, number = key
    warnings.simplefilter("ignore")
    data = PAPER[design](FIRST_SEED + number)
    X = pd.get_dummies(data.X, drop_first=True, dtype=float)
    X = X.fillna(X.mean()).join(X.loc[:, X.isna().any()].isna().add_suffix(" missing"))
    parts = X.to_numpy(float), data.y, data.treatment, design == "ICU", number
    found = SimpleNamespace(
        **dict(zip(("value", "lower", "upper"), PEERS[tool][1](*parts), strict=True))
    )
    return [{"tool": tool, **record(f"{design}, uniform", found, true_averages(design)["uniform"])}]


def released(folder, design, count):
    seeds = [str(FIRST_SEED + number) for number in range(count)]
    command = [sys.executable, "-c", IN_RELEASE, folder.resolve(), design, *seeds]
    rows = json.loads(subprocess.check_output(command, cwd=HERE.parent))
    return pd.DataFrame(rows).assign(tool="0.1.0")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--release", type=Path, help="a checkout of release 0.1.0")
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    tools = [tool for tool, (package, _) in PEERS.items() if find_spec(package)]
    keys = [(t, design, k) for k in range(arguments.replicates) for design in PAPER for t in tools]
    tables = [
        run_replicates(replicate, versions(), keys, RUNS / "coverage_peers", arguments.n_jobs)
    ]
    if arguments.release:
        tables += [released(arguments.release, design, arguments.replicates) for design in PAPER]
    table = summarise(pd.concat(tables).assign(warned=np.nan), ["tool", "interval"])
    save("coverage_peers", table.drop(columns=["warned", "no_interval"]))
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
