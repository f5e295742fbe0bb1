"""Held-out loss on real data: the fast library, the paper's, and scikit-learn's stacking."""

import argparse
import time
import warnings

import causaldata
import numpy as np
import pandas as pd
from sklearn import datasets, ensemble, linear_model
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.metrics import log_loss, mean_squared_error
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from statsmodels import datasets as statsmodels_data

from benchmarks.common import RUNS, save, versions
from benchmarks.replicates import run_replicates
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor

NHEFS = "sex race age education smokeintensity smokeyrs exercise active wt71 ht cholesterol qsmk"
MOST_TRAINING_ROWS = 1500


def _split(frame, outcome, drop=()):
    frame = frame.dropna(subset=outcome)
    return frame.drop(columns=[outcome, *drop]), frame[outcome]


def _causaldata(name):
    return getattr(causaldata, name).load_pandas().data


def _statsmodels(name):
    return getattr(statsmodels_data, name).load_pandas().data


DATA = {
    "diabetes": lambda: datasets.load_diabetes(return_X_y=True, as_frame=True),
    "nhefs weight gain": lambda: _split(
        _causaldata("nhefs")[[*NHEFS.split(), "wt82_71"]], "wt82_71"
    ),
    "cps earnings": lambda: _split(_causaldata("cps_mixtape"), "re78", ["data_id", "treat"]),
    "rand doctor visits": lambda: _split(_statsmodels("randhie"), "mdvis"),
    "star pupil counts": lambda: _split(_statsmodels("star98"), "NABOVE", ["NBELOW"]),
    "card log wage": lambda: _split(_causaldata("close_college"), "lwage"),
    "breast cancer": lambda: datasets.load_breast_cancer(return_X_y=True, as_frame=True),
    "nhefs death": lambda: _split(_causaldata("nhefs")[[*NHEFS.split(), "death"]], "death"),
    "anes vote": lambda: _split(_statsmodels("anes96"), "vote"),
    "fair affairs": lambda: _split(
        _statsmodels("fair").eval("any = affairs > 0"), "any", ["affairs"]
    ),
    "thornton hiv result": lambda: _split(_causaldata("thornton_hiv"), "got"),
}


def scikit_learn_stack(binary, seed):
    encode = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), make_column_selector(dtype_exclude="number")),
        remainder=make_pipeline(SimpleImputer(), StandardScaler()),
        sparse_threshold=0,
    )
    kind = "Classifier" if binary else "Regressor"
    library = [
        ("linear", linear_model.LogisticRegressionCV() if binary else linear_model.LassoCV()),
        ("forest", getattr(ensemble, "RandomForest" + kind)(random_state=seed)),
        ("boosting", getattr(ensemble, "HistGradientBoosting" + kind)(random_state=seed)),
    ]
    return make_pipeline(encode, getattr(ensemble, "Stacking" + kind)(library))


def replicate(settings, key):
    name, seed, tool = key
    warnings.simplefilter("ignore")
    X, y = DATA[name]()
    binary = y.nunique() == 2
    size = min(len(y) * 2 // 3, MOST_TRAINING_ROWS)
    X, X_test, y, y_test = train_test_split(X, y, train_size=size, random_state=seed)
    ours = SuperLearnerClassifier if binary else SuperLearnerRegressor
    model = scikit_learn_stack(binary, seed) if tool == "sklearn" else ours(tool, random_state=seed)
    started = time.process_time()
    model.fit(X, y)
    seconds = time.process_time() - started
    if binary:
        loss = log_loss(y_test, model.predict_proba(X_test))
    else:
        loss = mean_squared_error(y_test, model.predict(X_test))
    measure = "log loss" if binary else "squared error"
    row = {"data": name, "rows": size, "measure": measure, "split": seed, "tool": tool}
    return [{**row, "loss": float(loss), "seconds": seconds}]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    tools = ("fast", "paper", "sklearn")
    keys = [(name, k, tool) for k in range(arguments.splits) for name in DATA for tool in tools]
    table = run_replicates(replicate, versions(), keys, RUNS / "prediction", arguments.n_jobs)
    save("prediction", table)
    losses = table.pivot_table("loss", "data", "tool")
    ratios = losses.div(losses["paper"], axis=0)
    print(pd.concat([ratios, np.exp(np.log(ratios).mean()).to_frame("geometric mean").T]).round(3))


if __name__ == "__main__":
    main()
