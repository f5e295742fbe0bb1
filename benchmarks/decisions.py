"""Treatment rules on synthetic data: their gain, their false claims and their time."""

import argparse
import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import RUNS, save, versions
from benchmarks.replicates import run_replicates
from orthocate import DRLearner, RLearner, learn_policy
from orthocate.datasets import SyntheticData
from superlearn.learners import GLMClassifier, GLMRegressor

# Effects whose best rule has two levels, with the arguments that the rule is asked for.
EFFECTS = {
    "one threshold": (lambda X: X["x0"] - 0.3, {}),
    "a corner": (lambda X: np.where((X["x0"] > -0.4) & (X["x1"] < 0.6), 0.5, -0.5), {}),
    "opposite corners": (lambda X: np.where((X["x0"] > 0) == (X["x1"] > 0.3), 0.5, -0.5), {}),
    "levels and a threshold": (
        lambda X: np.where(X["x1"] > np.where(X["ward"].isin(["b", "e"]), -0.8, 0.7), 0.5, -0.5),
        {},
    ),
    "a band, with a cost": (lambda X: 1.5 - X["x0"].abs(), {"cost": 0.7}),
    "a threshold, with a budget": (lambda X: 1 + 0.5 * X["x0"], {"budget": 0.25}),
}
# Constant effects. The hardest equal the cost, so that neither blanket rule is the better.
NULLS = {
    "no effect": {},
    "an effect equal to the cost": {"effect": 0.5, "cost": 0.5},
    "a small effect": {"effect": 0.1},
    "overlap weights": {"learner": RLearner},
    "a 10% risk, 20% treated": {"binary": True, "odds": -1.5},
    "20 clusters, sample weights": {"clusters": 20},
}


def cheap(learner, seed):
    models = {"outcome_model": GLMRegressor(), "effect_model": GLMRegressor()}
    return learner(propensity_model=GLMClassifier(), cv=5, random_state=seed, **models)


def draw(rng, n_rows, effect, n_numeric=9):
    X = pd.DataFrame(rng.normal(size=(n_rows, n_numeric))).add_prefix("x")
    X["ward"] = rng.choice(list("abcde"), n_rows)
    propensity, true_effect = expit(0.5 * X["x0"] - 0.5 * X["x2"]), np.asarray(effect(X))
    treatment = rng.binomial(1, propensity)
    y = X["x0"] + np.sin(2 * X["x2"]) + treatment * true_effect + rng.normal(size=n_rows)
    return SyntheticData(X, y.to_numpy(), treatment, true_effect, propensity.to_numpy())


def gain(design, rng, seed):
    """The share of the best rule's gain over the better blanket rule, or over a random choice."""
    effect, arguments = EFFECTS[design]
    train, test = draw(rng, 5000, effect), draw(rng, 100_000, effect)
    model = DRLearner(library="fast", effect_model=GLMRegressor(), random_state=seed)
    model.fit(train.X, train.y, treatment=train.treatment)
    policy = learn_policy(model, higher_is_better=True, **arguments)
    net, budget = test.true_effect - arguments.get("cost", 0), arguments.get("budget", 1)
    best = (net > 0) & (net >= np.quantile(net, 1 - budget))
    ours, blanket = np.mean(net * policy.predict(test.X)), max(budget * net.mean(), 0)
    claimed = policy.value.loc["treating nobody"]
    return {
        "share of the best gain": (ours - blanket) / (np.mean(net * best) - blanket),
        "interval holds the rule's gain": claimed["lower"] <= ours <= claimed["upper"],
    }


def false_claim(design, rng, seed, n_rows=1000):
    """Whether the interval of the gain over a best blanket rule lies above zero."""
    null = {"effect": 0, "cost": 0, "odds": 0, "learner": DRLearner} | NULLS[design]
    X, given = rng.normal(size=(n_rows, 3)).round(1), {}
    treatment = rng.binomial(1, expit(null["odds"] + 0.6 * X[:, 0] - 0.4 * X[:, 1]))
    y = X[:, 0] + 0.5 * X[:, 1] + null["effect"] * treatment + rng.normal(size=n_rows)
    model = cheap(null["learner"], seed)
    if "binary" in null:
        y = rng.binomial(1, expit(-2.4 + 0.7 * X[:, 0]))
        model.set_params(outcome_model=GLMClassifier())
    if "clusters" in null:  # each has its own effect, and its own value of a modifier
        groups = rng.integers(null["clusters"], size=n_rows)
        own_effect, X[:, 2] = rng.normal(size=(2, null["clusters"]))[:, groups]
        y += 0.5 * own_effect * treatment
        given = {"groups": groups, "sample_weight": rng.uniform(0.5, 2, n_rows)}
    model.fit(X, y, treatment=treatment, **given)
    lower = learn_policy(model, higher_is_better=True, cost=null["cost"]).value["lower"]
    return {"false claims": lower.iloc[int(null["effect"] > null["cost"])] > 0}


def seconds(design, rng, seed):
    data = draw(rng, 100_000, EFFECTS["opposite corners"][0], n_numeric=20)
    data = replace(data, X=data.X.drop(columns="ward"))
    model = cheap(DRLearner, seed).fit(data.X, data.y, treatment=data.treatment)
    start = time.process_time()
    learn_policy(model, higher_is_better=True, budget=BUDGETS[design])
    return {"CPU seconds": time.process_time() - start}


BUDGETS = {"100,000 × 20": None, "100,000 × 20, with a budget": 0.2}
STUDIES = {"gain": (gain, EFFECTS), "claims": (false_claim, NULLS), "time": (seconds, BUDGETS)}


def replicate(settings, key):
    study, position, number = key
    warnings.simplefilter("ignore")
    measure, designs = STUDIES[study]
    design, seed = list(designs)[position], settings["seed"] + number
    found = measure(design, np.random.default_rng([seed, position]), seed)
    return [{"measure": name, "design": design, "value": float(v)} for name, v in found.items()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for study, count in {"gain": 10, "claims": 500, "time": 1}.items():
        parser.add_argument(f"--{study}", type=int, default=count, help="replicates a design")
    parser.add_argument("--seed", type=int, default=70_000)
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    keys = [
        (study, position, number)
        for study, (_, designs) in STUDIES.items()
        for position in range(len(designs))
        for number in range(getattr(arguments, study))
    ]
    settings = {"seed": arguments.seed, **versions()}
    rows = run_replicates(replicate, settings, keys, RUNS / "decisions", arguments.n_jobs)
    values = rows.groupby(["measure", "design"], sort=False)["value"]
    table = values.agg(replicates="size", mean="mean", least="min").reset_index()
    save("decisions", table)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
