"""Test loss and CPU time of "best" and "fast" on real data, beside CatBoost and scikit-learn."""

import time
from importlib.util import find_spec
from pathlib import Path

from sklearn import ensemble

from benchmarks.common import HERE, run_in, save, study_arguments, versions
from benchmarks.real_data import DEVELOPMENT, REPORTED
from benchmarks.replicates import run_replicates

DATA = DEVELOPMENT | REPORTED
_OURS = """
import time
answer = []
for seed, classify, X, X_test, y in cases:
    kind = superlearn.SuperLearnerClassifier if classify else superlearn.SuperLearnerRegressor
    started = time.process_time()
    model = kind(library, random_state=seed).fit(X, y)
    seconds = time.process_time() - started
    answer.append((model.predict_proba(X_test) if classify else model.predict(X_test), seconds))
"""


def _peer(tool, seed, classify, X, X_test, y):
    """A peer's predictions at its defaults, with text as categories, and its seconds."""
    text = list(X.select_dtypes(exclude=["number", "bool"]))
    kind = "Classifier" if classify else "Regressor"
    if tool == "CatBoost":
        import catboost

        quiet = {"verbose": 0, "allow_writing_files": False, "thread_count": 1}
        model = getattr(catboost, "CatBoost" + kind)(cat_features=text, random_seed=seed, **quiet)
        X, X_test = (
            part.astype(dict.fromkeys(text, object)).fillna(dict.fromkeys(text, "missing"))
            for part in (X, X_test)
        )
    else:
        model = getattr(ensemble, "HistGradientBoosting" + kind)(random_state=seed)
        X, X_test = (part.astype(dict.fromkeys(text, "category")) for part in (X, X_test))
    started = time.process_time()
    model.fit(X, y)
    seconds = time.process_time() - started
    return model.predict_proba(X_test) if classify else model.predict(X_test), seconds


def replicate(settings, key):
    """One tool on one split of every data set."""
    tool, number = key
    seed = settings["seed"] + number
    splits = {name: DATA[name].split(seed) for name in settings["data"]}
    cases = [(seed, DATA[name].classify, *split[:3]) for name, split in splits.items()]
    if tool == "release":
        answers = run_in(settings["release"], _OURS, library="fast", cases=cases)
    elif tool in ("best", "fast"):
        answers = run_in(HERE.parent, _OURS, library=tool, cases=cases)
    else:
        answers = [_peer(tool, *case) for case in cases]
    rows = []
    for (name, (X, _, y, y_test)), (predicted, took) in zip(splits.items(), answers, strict=True):
        about = {"data": name, "rows": len(y) + len(y_test), "columns": X.shape[1]}
        about["classes"] = len(set(y)) if DATA[name].classify else 0
        loss = DATA[name].loss(y_test, predicted)
        rows.append(about | {"split": number, "tool": tool, "loss": loss, "seconds": took})
    return rows


def main():
    parser = study_arguments(__doc__, 3, 100)
    parser.add_argument("--release", type=Path, help="a folder with release 0.2.0's source")
    parser.add_argument("--development", action="store_true", help="use the sets for tuning")
    arguments = parser.parse_args()
    name = "libraries_development" if arguments.development else "libraries"
    tools = ["CatBoost"] if find_spec("catboost") else []
    tools += ["best", "fast", *(["release"] if arguments.release else []), "scikit-learn"]
    settings = {
        "seed": arguments.first_seed,
        "data": list(DEVELOPMENT if arguments.development else REPORTED),
        "release": arguments.release and str(arguments.release.resolve()),
        **versions(),
    }
    keys = [(tool, number) for number in range(arguments.replicates) for tool in tools]
    table = run_replicates(replicate, settings, keys, arguments.runs / name, arguments.n_jobs)
    save(name, table, arguments.results)
    print(table.pivot_table(["loss", "seconds"], "data", "tool", sort=False).to_string())


if __name__ == "__main__":
    main()
