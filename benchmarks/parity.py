"""Every recorded case beside R's SuperLearner, learner by learner, and R's own seed-to-seed gap."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from benchmarks.common import HERE, RECORDINGS, r_has, save
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor

CASES = (
    "gaussian",
    "gaussian_weighted",
    "binomial",
    "binomial_weighted",
    "awkward_columns",
    "wide",
)
LEARNERS = ("glm", "ranger", "glmnet", "xgboost")


def load_case(name, directory=RECORDINGS / "ensemble"):
    table = pd.read_csv(directory / f"{name}.csv")
    record = json.loads((directory / f"{name}.json").read_text())
    train, covariates = table[table["fold"] > 0], table.columns[3:]
    return SimpleNamespace(
        X=train[covariates],
        y=train["y"],
        weight=train["weight"],
        fold=train["fold"],
        X_test=table.loc[table["fold"] == 0, covariates],
        binary=record["family"] == "binomial",
        record=record,
    )


def predict(model, X):
    return model.predict_proba(X)[:, 1] if hasattr(model, "predict_proba") else model.predict(X)


def compare(name, directory=RECORDINGS / "ensemble", n_jobs=None):
    """Distances from R's first run: ours, and that of its second."""
    case = load_case(name, directory)
    kind = SuperLearnerClassifier if case.binary else SuperLearnerRegressor
    model = kind(cv=case.fold, random_state=1, n_jobs=n_jobs).fit(case.X, case.y, case.weight)
    ours = {
        "cv_predictions": model.cv_predictions_,
        "library_predictions": model.predict_library(case.X_test),
        "predictions": predict(model, case.X_test),
    }
    runs = (ours, case.record["stack"], case.record["stack_other_seed"])
    parts = {
        "cv_predictions": ("out of fold", LEARNERS),
        "library_predictions": ("test", LEARNERS),
        "predictions": ("test", ["stack"]),
    }
    rows = []
    for key, (where, learners) in parts.items():
        own, first, second = (np.asarray(run[key]).reshape(-1, len(learners)).T for run in runs)
        for learner, gap, noise in zip(learners, own - first, second - first, strict=True):
            distances = {
                "largest": np.abs(gap).max(),
                "rms": np.sqrt(np.mean(gap**2)),
                "rms_between_r_seeds": np.sqrt(np.mean(noise**2)),
            }
            rows.append({"case": name, "learner": learner, "rows": where, **distances})
    return pd.DataFrame(rows)


def pooled_ratio(table, learner, rows):
    chosen = table[(table["learner"] == learner) & (table["rows"] == rows)]
    return np.sqrt((chosen["rms"] ** 2).sum() / (chosen["rms_between_r_seeds"] ** 2).sum())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recorded", action="store_true", help="do not run R, even if installed")
    arguments = parser.parse_args()
    packages = ("SuperLearner", "glmnet", "ranger", "xgboost", "jsonlite")
    live = not arguments.recorded and r_has(*packages)
    with tempfile.TemporaryDirectory() as scratch:
        if live:
            subprocess.run(["Rscript", HERE / "r" / "record_ensemble.R", scratch], check=True)
        directory = Path(scratch) if live else RECORDINGS / "ensemble"
        table = pd.concat([compare(name, directory, n_jobs=-1) for name in CASES])
    save("parity", table.assign(source="live R" if live else "recordings"))
    print(table.to_string(index=False, float_format="{:.2g}".format))


if __name__ == "__main__":
    main()
