"""What a stack chooses among: models of the modifiers, each with its held-out predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orthocate._estimands.estimand import Values
from orthocate._estimands.nuisance import Nuisance, with_treatment
from orthocate._fitting.crossfit import check_treatment_used, cross_fit
from orthocate._fitting.kept_fits import KeptFits
from orthocate._fitting.plan import Plan, SeedStage
from orthocate._fitting.record import Fitted, Model, Summaries
from orthocate._types import Array
from superlearn.exceptions import LearnerFailedWarning
from superlearn.toolkit import Finding, Fit, Found, Job, OwnFolds, Sample, Table

# An arm needs so many outcomes for a model of its own.
_LEAST_ROWS = 10
_FAILED = Finding(
    "learner_failed",
    "caution",
    "The stack's {name}-learner failed and was dropped.",
    category=LearnerFailedWarning,
)


@dataclass(frozen=True)
class Sum:
    """A weighted sum of models."""

    models: list[Model]
    weights: list[float]

    @classmethod
    def of(cls, models: Sequence[Model], weights: Sequence[float] | Array) -> Self:
        """The sum, without the models that have no weight."""
        kept = np.flatnonzero(weights).tolist()
        return cls([models[j] for j in kept], [float(weights[j]) for j in kept])

    def predict(self, table: Table) -> Array:
        terms = zip(self.models, self.weights, strict=True)
        return sum((weight * model.predict(table) for model, weight in terms), np.zeros(len(table)))


@dataclass(frozen=True)
class UnderArm:
    """A pooled outcome model, asked about one arm."""

    fit: Model
    arm: int
    n_arms: int

    def predict(self, table: Table) -> Array:
        return self.fit.predict(with_treatment(table, self.arm, self.n_arms))


@dataclass(frozen=True)
class Candidate:
    """A model fitted to all rows, and each row's prediction by its like fitted without that row."""

    model: Model
    held_out: Array
    summaries: Summaries
    # Of outcome models of the modifiers: their mean over the arms, and its held-out predictions.
    prognosis: tuple[Model, Array] | None = None


def regression(name: str, fitted: Fitted, outcome: Array, weight: Array, folds: Array) -> Candidate:
    """The effect model's regression of this outcome on the modifiers."""
    rows, modifiers = fitted.rows, fitted.modifiers
    sample = Sample(modifiers, np.nan_to_num(outcome), weight * rows.weight, rows.groups)
    problem = Nuisance(name, "effect_model", sample, {name: modifiers}, usable=sample.weight > 0)
    values, fits = _fit_and_hold_out([problem], folds, fitted.plan, KeptFits())
    return Candidate(fits[name][0], values[name], Summaries.of(fits))


def plug_ins(fitted: Fitted, folds: Array, kept: KeptFits) -> Found[dict[str, Candidate]]:
    """The S-learner (one pooled outcome model) and the T-learner (one for each arm)."""
    rows, estimand = fitted.rows, fitted.of_arms
    arm_folds = [folds[rows.in_arm(arm) & (rows.weight > 0)] for arm in estimand.modelled(rows)]
    if any(len(its) < _LEAST_ROWS or len(np.unique(its)) < 2 for its in arm_folds):
        return {"S": _outcome_learner("S", fitted, folds, kept)}, []
    own_form = "S" if estimand.pooled else "T"
    learners, found = {}, []
    # Hazards cost ten times as much, so they get only the form that the nuisances have.
    for name in ("S", "T") if rows.event is None else (own_form,):
        try:
            learners[name] = _outcome_learner(name, fitted, folds, kept)
        except (ValueError, KeyError) as error:
            # A user's model may suit only the form that it was given for. Nothing else is excused.
            if name == own_form or "outcome_model" not in fitted.plan.models:
                raise
            figures = {"name": name}
            found.append(
                replace(_FAILED, about=f"{name}-learner", detail=str(error), figures=figures)
            )
    return learners, found


def _outcome_learner(name: str, fitted: Fitted, folds: Array, kept: KeptFits) -> Candidate:
    """Fit the learner "S" or "T", and regress it on the modifiers unless it is a model of them."""
    rows, plan = fitted.rows, fitted.plan
    estimand = replace(fitted.of_arms.orthogonal, pooled=name == "S")
    # Censoring plays no part in a plug-in.
    problems = [p for p in estimand.outcome_nuisances(rows) if p.argument == "outcome_model"]
    if rows.event is None and not estimand.pooled:  # of several arms, only those that are compared
        problems = [p for arm in estimand.arms for p in problems if f"q{arm}" in p.queries]
    if plan.uses_own_folds("outcome_model"):  # under the nuisances' names, so that their fits serve
        values, fits = cross_fit(problems, folds[None], plan, kept)
        fits = {f"{problem} ({name})": own for problem, own in fits.items()}
    else:
        problems = [replace(p, name=f"{p.name} ({name})") for p in problems]
        if rows.event is None:
            values, fits = _fit_and_hold_out(problems, folds, plan, kept)
        else:
            values, fits = cross_fit(problems, folds[None], plan, kept)
    summaries = Summaries.of(fits) | Summaries(findings=tuple(check_treatment_used(plan, values)))
    values = estimand.assemble(rows, values, plan.clip)
    nuisances = fitted.nuisances.assign(**{k: v for k, v in values.items() if v.ndim == 1})
    means = np.array([estimand.mean_and_residual(rows, nuisances, a)[0] for a in estimand.arms])
    held_out = np.array(estimand.signs) @ means
    all_modify = fitted.modifiers.schema == rows.table.schema
    # Hazards give the estimand only through the rows' grid of times.
    if not all_modify or rows.event is not None:
        projection = regression(f"{name} effect", fitted, held_out, fitted.score.weight, folds)
        held_out = held_out if all_modify else projection.held_out
        return Candidate(projection.model, held_out, summaries | projection.summaries)
    by_arm: list[Model] = [own[0] for own in fits.values()]
    if estimand.pooled:
        by_arm = [UnderArm(by_arm[0], arm, rows.n_arms) for arm in estimand.arms]
    prognosis = Sum(by_arm, [1 / len(by_arm)] * len(by_arm)), means.mean(axis=0)
    return Candidate(Sum.of(by_arm, estimand.signs), held_out, summaries, prognosis)


def _fit_and_hold_out(
    problems: list[Nuisance], folds: Array, plan: Plan, kept: KeptFits
) -> tuple[Values, dict[str, list[Fit]]]:
    """The problems' out-of-fold predictions, and each one's model of all rows.

    A user's model is cross-fitted for the first. Our Super Learner has fold models of its own,
    which answer at no further cost.
    """
    jobs = []
    for item in problems:
        model = plan.model(item.argument, binary=item.sample.classes is not None)
        seed = plan.seed_for(SeedStage.STACK, *item.name.encode())
        job = Job(item.argument, model, item.sample, seed, np.flatnonzero(item.usable))
        if item.argument not in plan.models:
            queries = tuple((table, np.arange(len(folds))) for table in item.queries.values())
            job = replace(job, queries=queries, own_folds=OwnFolds(folds), keep_model=True)
        jobs.append(job)
    fits = kept.run(plan, "final stage", jobs)
    users = [problem for problem in problems if problem.argument in plan.models]
    values, _ = cross_fit(users, folds[None], plan, kept)
    for item, fit in zip(problems, fits, strict=True):
        if item.argument not in plan.models:
            values |= item.unswap(dict(zip(item.queries, fit.answers, strict=True)))
    return values, {item.name: [fit] for item, fit in zip(problems, fits, strict=True)}
