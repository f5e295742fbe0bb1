"""Treatment rules on synthetic data: their gain, its interval, false claims and time."""

import time
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import save, study_arguments, versions
from benchmarks.replicates import run_replicates
from orthocate import DRLearner, MultiArmLearner, RLearner, learn_policy
from orthocate.datasets import SyntheticData
from superlearn.learners import GLMClassifier, GLMRegressor

LABELS = ["usual", "diet", "drug"]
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
# Of three arms: the effects of "diet" and of "drug" against "usual", and the rule's arguments.
ARMS = {
    "three arms, each best somewhere": (
        lambda X: (
            np.where(X["x0"] > 0.3, 0.6, -0.4),
            np.where(X["x1"] > 0, 0.5, -0.5) - (X["x0"] > 0.3),
        ),
        {},
    ),
    "three arms, two that cross": (lambda X: (1 + 0.5 * X["x0"], 1.2 - 0.5 * X["x0"]), {}),
    "three arms, a cost for each": (
        lambda X: (0.5 + 0.8 * X["x1"], 0.2 + X["ward"].isin(["b", "e"]) * 2.0),
        {"cost": {"diet": 0.4, "drug": 0.8}},
    ),
}
# For the interval: designs above on fewer rows, and variation that is weak or absent.
VALUED = {
    **{name: EFFECTS[name] for name in ("one threshold", "opposite corners")},
    "a weak trend": (lambda X: 0.1 + 0.25 * X["x0"], {}),
    "no variation": (lambda X: 0.1 + 0 * X["x0"], {}),
    "a budget, by lot": (lambda X: 0.5 + 0.5 * (X["ward"] == "b"), {"budget": 0.1}),
    "three arms, each best somewhere": ARMS["three arms, each best somewhere"],
}
# Constant effects. The hardest equal the cost, so that neither blanket rule is the better.
NULLS = {
    "no effect": {},
    "an effect equal to the cost": {"effect": 0.5, "cost": 0.5},
    "a small effect": {"effect": 0.1},
    "overlap weights": {"learner": RLearner},
    "a 10% risk, 20% treated": {"binary": True, "odds": -1.5},
    "20 clusters, sample weights": {"clusters": 20},
    "three arms, all alike": {"arms": (0, 0)},
    "three arms, two equally good": {"arms": (0.5, 0.5)},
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


def draw_arms(rng, n_rows, effects, n_numeric=9):
    """As `draw`, with a column of true effects for each of three arms."""
    X = draw(rng, n_rows, lambda X: 0, n_numeric).X
    odds = np.exp(np.column_stack([0 * X["x0"], 0.4 * X["x0"], -0.4 * X["x2"]]))
    chances = odds / odds.sum(axis=1, keepdims=True)
    arm = (rng.uniform(size=(n_rows, 1)) > chances.cumsum(axis=1)[:, :2]).sum(axis=1)
    true_effect = np.column_stack(np.broadcast_arrays(np.zeros(n_rows), *effects(X)))
    y = X["x0"] + np.sin(2 * X["x2"]) + true_effect[range(n_rows), arm] + rng.normal(size=n_rows)
    return SyntheticData(X, y.to_numpy(), np.array(LABELS)[arm], true_effect, chances)


def rule(design, effect, arguments, rng, n_rows, **settings):
    """A rule; and on new rows the net effect of each arm, and of the arm that the rule gives."""
    several, cost = design in ARMS, arguments.get("cost", 0)
    train, test = ((draw_arms if several else draw)(rng, n, effect) for n in (n_rows, 50_000))
    settings |= {"library": "fast", "effect_model": GLMRegressor()}
    if "by lot" in design:
        settings["modifiers"] = ["ward"]
    model = MultiArmLearner("usual", **settings) if several else DRLearner(**settings)
    model.fit(train.X, train.y, treatment=train.treatment)
    policy = learn_policy(model, higher_is_better=True, **arguments)
    if several:
        net = test.true_effect - [(cost or {}).get(label, 0) for label in LABELS]
        return policy, net, net[policy.predict(test.X)[:, None] == LABELS]
    net = np.outer(test.true_effect - cost, [0, 1])
    return policy, net, net[:, 1] * policy.predict(test.X)


def gain(design, rng, seed):
    """The share of the best rule's gain over the better blanket rule, or over a random choice."""
    effect, arguments = (EFFECTS | ARMS)[design]
    _, net, ours = rule(design, effect, arguments, rng, 5000, random_state=seed)
    budget, most = arguments.get("budget", 1), net.max(axis=1)
    best, blanket = most * (most >= np.quantile(most, 1 - budget)), budget * net.mean(axis=0).max()
    return {"share of the best gain": (ours.mean() - blanket) / (best.mean() - blanket)}


def value(design, rng, seed):
    """Whether the interval holds the printed rule's true gain over its best rival."""
    effect, arguments = VALUED[design]
    policy, net, ours = rule(design, effect, arguments, rng, 1500, random_state=seed)
    rival = 0 if "budget" in arguments else net.mean(axis=0).argmax()
    claimed, truth = policy.value.iloc[rival], np.mean(ours - net[:, rival])
    return {"interval holds the rule's gain": claimed["lower"] <= truth <= claimed["upper"]}


def false_claim(design, rng, seed, n_rows=1000):
    """Whether the interval of the gain over a best blanket rule lies above zero."""
    null = {"effect": 0, "cost": 0, "odds": 0, "learner": DRLearner} | NULLS[design]
    if "arms" in null:
        data = draw_arms(rng, n_rows, lambda X: null["arms"], n_numeric=3)
        model = cheap(partial(MultiArmLearner, "usual", library="glm"), seed)
        model.fit(data.X, data.y, treatment=data.treatment)
        policy = learn_policy(model, higher_is_better=True)
        return {"false claims": (policy.value["lower"] > 0).all()}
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
STUDIES = {
    "gain": (gain, EFFECTS | ARMS),
    "value": (value, VALUED),
    "claims": (false_claim, NULLS),
    "time": (seconds, BUDGETS),
}


def replicate(settings, key):
    study, position, number = key
    warnings.simplefilter("ignore")
    measure, designs = STUDIES[study]
    design, seed = list(designs)[position], settings["seed"] + number
    found = measure(design, np.random.default_rng([seed, position]), seed)
    return [{"measure": name, "design": design, "value": float(v)} for name, v in found.items()]


def main():
    parser = study_arguments(__doc__, replicates=200, first_seed=70_000)
    for study, count in {"gain": 10, "claims": 500, "time": 1}.items():
        parser.add_argument(f"--{study}", type=int, default=count, help="replicates a design")
    arguments = parser.parse_args()
    arguments.value = arguments.replicates
    keys = [
        (study, position, number)
        for study, (_, designs) in STUDIES.items()
        for position in range(len(designs))
        for number in range(getattr(arguments, study))
    ]
    settings = {"seed": arguments.first_seed, **versions()}
    rows = run_replicates(replicate, settings, keys, arguments.runs / "decisions", arguments.n_jobs)
    values = rows.groupby(["measure", "design"], sort=False)["value"]
    table = values.agg(replicates="size", mean="mean", least="min").reset_index()
    save("decisions", table, arguments.results)
    print(table.round(3).to_string(index=False))


if __name__ == "__main__":
    main()
