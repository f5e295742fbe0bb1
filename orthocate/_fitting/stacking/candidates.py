"""What a stack chooses among: models of the modifiers, each with its held-out predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orthocate._estimands.base import Estimand, Values
from orthocate._estimands.nuisance import Nuisance, with_treatment
from orthocate._estimands.score import Score
from orthocate._fitting.crossfit import cross_fit
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted, Model, Summaries, summarise
from orthocate._inputs.rows import select_modifiers
from orthocate._types import Array
from superlearn import toolkit
from superlearn.exceptions import LearnerFailedWarning
from superlearn.toolkit import Fit, Job, OwnFolds, Sample, Table

# An arm needs so many outcomes for a model of its own.
_LEAST_ROWS = 10


@dataclass(frozen=True)
class Sum:
    models: list[Model]
    weights: list[float]

    @classmethod
    def of(cls, models: Sequence[Model], weights: Sequence[float] | Array) -> Self:
        """Without the models that have no weight."""
        kept = np.flatnonzero(weights).tolist()
        return cls([models[j] for j in kept], [float(weights[j]) for j in kept])

    def predict(self, table: Table) -> Array:
        terms = zip(self.models, self.weights, strict=True)
        return sum((weight * model.predict(table) for model, weight in terms), np.zeros(len(table)))


@dataclass(frozen=True)
class UnderArm:
    """A pooled outcome model, asked about one arm."""

    fit: Fit
    arm: int
    n_arms: int

    def predict(self, table: Table) -> Array:
        return self.fit.predict(with_treatment(table, self.arm, self.n_arms))


@dataclass(frozen=True)
class Candidate:
    model: Model
    held_out: Array
    summaries: Summaries


@dataclass(frozen=True)
class _Outcomes:
    """Outcome models' held-out score. They have a `model` only if they predict from a row alone."""

    score: Score
    model: Model | None
    summaries: Summaries


def regression(name: str, fitted: Fitted, outcome: Array, weight: Array, folds: Array) -> Candidate:
    """By the effect model."""
    rows = fitted.rows
    modifiers = select_modifiers(fitted.plan.modifiers, rows.table)
    sample = Sample(modifiers, np.nan_to_num(outcome), weight * rows.weight, rows.groups)
    problem = Nuisance(name, "effect_model", sample, {name: modifiers}, sample.weight > 0)
    values, fits = _fit_and_hold_out([problem], folds, fitted.plan)
    return Candidate(fits[0], values[name], summarise(name, fits))


def plug_in(fitted: Fitted, folds: Array) -> tuple[Candidate, dict[str, float]]:
    """The S- and T-learners, mixed as best predicts the outcome; and their shares in the mix.

    Outcomes tell the two apart far more sharply than the orthogonal loss can. Both are fitted
    here, since the nuisances' models are gone, and may have seen more than these rows.
    """
    rows, forms = fitted.rows, _outcome_forms(fitted, folds)
    shares = np.ones(len(forms))
    if len(forms) == 2:
        pooled, per_arm = (form.score.residual for form in forms.values())
        gap = rows.weight * (pooled - per_arm)
        shares[1] = np.clip(gap @ pooled / (gap @ (pooled - per_arm) or np.inf), 0, 1)
        shares[0] -= shares[1]
    held_out = shares @ [form.score.plug_in for form in forms.values()]
    models = [form.model for form in forms.values() if form.model is not None]
    summaries = {key: table for form in forms.values() for key, table in form.summaries.items()}
    whole = select_modifiers(fitted.plan.modifiers, rows.table).schema == rows.table.schema
    model: Model
    if models and whole:
        model = Sum.of(models, shares)
    else:
        projection = regression("plug-in effect", fitted, held_out, fitted.score.weight, folds)
        model, summaries = projection.model, summaries | projection.summaries
        held_out = held_out if whole else projection.held_out
    named = {"S": 0.0, "T": 0.0} | dict(zip(forms, shares.tolist(), strict=True))
    return Candidate(model, held_out, summaries), named


def _outcome_forms(fitted: Fitted, folds: Array) -> dict[str, _Outcomes]:
    rows, estimand, forms = fitted.rows, fitted.estimand.orthogonal, {}
    arms = [rows.in_arm(arm) & (rows.weight > 0) for arm in estimand.modelled(rows)]
    ample = all(arm.sum() >= _LEAST_ROWS and np.ptp(folds[arm]) for arm in arms)
    if rows.event is not None:  # hazards cost ten times as much, so only the learner's own form
        name, pooled = ("S", True) if estimand.pooled or not ample else ("T", False)
        return {name: _outcomes(name, fitted, replace(estimand, pooled=pooled), folds)}
    for name, pooled in {"S": True, "T": False}.items():
        try:
            if pooled or ample:
                forms[name] = _outcomes(name, fitted, replace(estimand, pooled=pooled), folds)
        except (ValueError, KeyError) as error:
            # A user's model may suit only the form that it was given for.
            if pooled == estimand.pooled or not ample or "outcome_model" not in fitted.plan.models:
                raise
            toolkit.warn(
                f"The stack's {name}-learner failed and was dropped: {error}",
                LearnerFailedWarning,
                about=f"{name}-learner",
            )
    return forms


def _outcomes(name: str, fitted: Fitted, estimand: Estimand, folds: Array) -> _Outcomes:
    rows, plan = fitted.rows, fitted.plan
    # Censoring plays no part in a plug-in.
    posed = [p for p in estimand.outcome_nuisances(rows) if p.argument == "outcome_model"]
    problems = [replace(p, name=f"{p.name} ({name})") for p in posed]
    model = None
    summaries: Summaries = {}
    if problems and all(problem.owner is None for problem in problems):
        if not estimand.pooled:  # of several arms, only the pair's
            problems = [
                p for a in estimand.arms for p in problems if p.usable[rows.in_arm(a)].any()
            ]
        values, fits = _fit_and_hold_out(problems, folds, plan)
        by_arm: Sequence[Model] = fits
        if estimand.pooled:
            by_arm = [UnderArm(fits[0], arm, rows.n_arms) for arm in estimand.arms]
        model = Sum.of(by_arm, [-1, 1][-len(by_arm) :])
        for problem, fit in zip(problems, fits, strict=True):
            summaries |= summarise(problem.name, [fit])
    else:
        values, summaries = cross_fit(problems, folds[None], plan)
    values = estimand.assemble(rows, values, plan.clip)
    nuisances = fitted.nuisances.assign(**{k: v for k, v in values.items() if v.ndim == 1})
    return _Outcomes(estimand.score(rows, nuisances), model, summaries)


def _fit_and_hold_out(
    problems: list[Nuisance], folds: Array, plan: Plan
) -> tuple[Values, list[Fit]]:
    """Each one's model of all rows, and its queries answered out of fold."""
    everyone, jobs = np.arange(len(folds)), []
    for item in problems:
        model = plan.model(item.argument, binary=item.sample.classes is not None)
        seed = plan.seed_for(4, *item.name.encode())
        job = Job(item.argument, model, item.sample, seed, np.flatnonzero(item.usable))
        # A Super Learner has fold models of its own, which cost nothing more.
        if item.argument not in plan.models:
            queries = tuple((table, everyone) for table in item.queries.values())
            job = replace(job, queries=queries, own_folds=OwnFolds(folds), keep_model=True)
        jobs.append(job)
    fits = plan.run("final stage", jobs)
    values = cross_fit([p for p in problems if p.argument in plan.models], folds[None], plan)[0]
    for item, fit in zip(problems, fits, strict=True):
        values |= item.named(fit.answers) if fit.answers else {}
    return values, fits
