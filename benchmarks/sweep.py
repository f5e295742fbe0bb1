"""Studies with features drawn at random, each held to the oracle: are the intervals right?"""

import warnings

import numpy as np

import orthocate
from benchmarks import sweep_oracle as oracle
from benchmarks.common import save, study_arguments, versions
from benchmarks.replicates import run_replicates
from benchmarks.sweep_studies import FEATURES, HORIZON, draw_cell, draw_study, known_chances
from superlearn.learners import MeanRegressor

FIRST_SEED = 200_000
NARROWEST, WIDEST, FURTHEST = 0.85, 1.25, 1.25
TIMES = (0.5, 1.0)


def fit(study, seed):
    cell, frame = study.cell, study.frame
    # The final regression plays no part in an interval.
    settings = {"library": "fast", "effect_model": MeanRegressor(), "random_state": seed}
    settings |= {"weight": cell["population"], "missing_outcome": "adjust"}
    rows = {"treatment": frame["arm"], "propensity": known_chances(study)}
    rows |= {"sample_weight": frame.get("weight"), "groups": frame.get("cluster")}
    kind = orthocate.WeightedLearner
    if "event" in frame:
        kind, settings["horizon"], rows["event"] = (
            orthocate.SurvivalLearner,
            HORIZON,
            frame["event"],
        )
    if cell["question"] == "a cause":
        settings["cause"] = 1
    if cell["arms"] > 2:
        kind, settings["control"] = orthocate.MultiArmLearner, 0
    return kind(**settings).fit(frame[list(study.covariates)], frame["y"], **rows)


def estimates(study, learner):
    """Each result's name, its value and limits, and the oracle's value and influence."""
    ends, upper_half = ["value", "lower", "upper"], study.frame["v"] > 0
    for arm, row in learner.arm_means().iterrows():
        yield f"mean of arm {arm}", row[ends], oracle.arm_mean(study, arm)
    for arm in range(1, study.cell["arms"]):
        pair = learner.contrast(arm) if study.cell["arms"] > 2 else learner
        found = vars(pair.average_effect())
        yield f"effect of arm {arm}", [found[k] for k in ends], oracle.difference(study, arm)
        if study.cell["outcome"] != "continuous":
            found = vars(pair.average_effect("ratio"))
            logs = np.log([found[k] for k in ends])
            yield f"ratio of arm {arm}", logs, oracle.log_ratio(study, arm)
        for half, row in pair.group_effects(upper_half).iterrows():
            truth = oracle.difference(study, arm, upper_half == half)
            yield f"group effect of arm {arm}, v > 0 is {half}", row[ends], truth
    if "event" in study.frame:
        for (arm, time), row in learner.survival_curves(TIMES).iterrows():
            truth = oracle.arm_mean(study, arm, time=time)
            yield f"curve of arm {arm} at {time:g}", row[ends], truth


def compare(settings, key):
    """A row for each result of one cell: its width over the oracle's, and its distance from it."""
    seed = settings["first_seed"] + key[0]
    study, rows = draw_study(draw_cell(seed), seed), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name, (value, lower, upper), (best, influence) in estimates(study, fit(study, seed)):
            error, width = oracle.error_and_width(study, influence)
            found = {"width": (upper - lower) / width, "distance": abs(value - best) / error}
            rows.append({"seed": seed, **study.cell, "result": name, **found})
    return [row | {"warned": bool(caught)} for row in rows]


def judge(rows):
    """A row for each cell, which passes only if all its results do. A missing interval fails."""
    passes = rows["width"].between(NARROWEST, WIDEST) & (rows["distance"] <= FURTHEST)
    return (
        rows.assign(passes=passes & ~rows["warned"])
        .groupby(["seed", *FEATURES, "question"], as_index=False)
        .agg(
            results=("width", "size"),
            narrowest=("width", "min"),
            median_width=("width", "median"),
            widest=("width", "max"),
            furthest=("distance", "max"),
            warned=("warned", "any"),
            passes=("passes", "all"),
        )
    )


def main():
    arguments = study_arguments(__doc__, 300, FIRST_SEED).parse_args()
    settings = {"first_seed": arguments.first_seed, **versions()}
    keys = [(number,) for number in range(arguments.replicates)]
    rows = run_replicates(compare, settings, keys, arguments.runs / "sweep", arguments.n_jobs)
    save("sweep", table := judge(rows), arguments.results)
    print(table[~table["passes"]].round(2).to_string(index=False))
    print(f"{table['passes'].sum()} of {len(table)} cells pass.")


if __name__ == "__main__":
    main()
