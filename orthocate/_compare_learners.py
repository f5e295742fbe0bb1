"""Fitting several learners on shared nuisances, and judging them on held-out rows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orthocate._estimands.weights import NAMED, Weight
from orthocate._fitting import chain
from orthocate._fitting.plug_in import check_projection, fit_plug_in
from orthocate._fitting.record import Fitted
from orthocate._inference.checks.examine import examine
from orthocate._inference.diagnostics import weighting
from orthocate._inference.intervals import projections
from orthocate._inference.intervals.groups import group_effects
from orthocate._inference.variation.validation import judge
from orthocate._inputs.reading import read_rows
from orthocate._inputs.rows import Rows, select_modifiers
from orthocate._learners.base import CausalLearner, adopt, estimand_of, plan_of, record_of
from orthocate._learners.effects import (
    DRLearner,
    IPWLearner,
    PSDRLearner,
    RLearner,
    WeightedLearner,
)
from orthocate._learners.findings import with_findings
from orthocate._learners.plug_in import PlugInLearner, SLearner, TLearner
from orthocate._report.comparison_page import render
from orthocate._studies.comparison_results import ComparisonResults, picture
from orthocate._studies.provenance import versions
from orthocate._types import Array
from superlearn import toolkit
from superlearn.toolkit import Finding


@dataclass(frozen=True, repr=False)
class Comparison(ComparisonResults):
    """What `compare_learners` found.

    Attributes
    ----------
    learners : dict
        The fitted learners by name.
    summary : DataFrame
        Per learner: the average effect in its own population, from the training rows; then, on the
        held-out rows, its predictions' mean, deviation and share above zero (the share predicted
        to be harmed, if the outcome is a bad one), its loss above the best, and its slope.
    validation : Validation
        On the held-out rows, whose effects are in `validation.predictions`.
    rows : DataFrame
        Every row's nuisances, whether it was held out, and its inverse and overlap weights.
    population, balance, weight_summary, ensemble_weights : DataFrame
        Diagnostics on the training rows, under the weight of the validation.
    curves : dict
        By modifier, its `effect_curve` or `group_effects` under that weight.
    binary : bool
        Whether effects are risk differences.
    warnings : list of str
    settings : dict
        The arguments, seed and versions that reproduce the study.
    names : dict or None
        Those of the treatment and the outcome, where they came with any.
    """

    def plot(self, kind: str = "effects", ax: Any = None) -> Any:
        """Draw one picture and return its axes. For `curves`, use `plots.plot_effect_curve`.

        `kind` is "averages", "effects", "effects_in_treated", "effects_by_propensity",
        "effects_by_propensity_in_treated", "share_positive", "overlap", "inverse_weights",
        "overlap_weights", "balance", "ensembles", "calibration", "toc" or "qini".
        """
        return picture(self, kind, ax)

    def to_html(
        self, path: str | PathLike[str], *, title: str = "Who does the treatment help?"
    ) -> None:
        """Write the report: one page that needs no other file and no network."""
        Path(path).write_text(render(self, title), encoding="utf-8")

    def __repr__(self) -> str:
        return self.summary.to_string(float_format="{:.3g}".format, na_rep="–")


_LEARNERS: dict[str, type[CausalLearner]] = {
    "ipw": IPWLearner,
    "dr": DRLearner,
    "r": RLearner,
    "psdr": PSDRLearner,
    "t": TLearner,
    "s": SLearner,
}


def compare_learners(
    X: Any,
    y: Any,
    *,
    treatment: Any,
    modifiers: Any = None,
    learners: Any = ("ipw", "dr", "r", "psdr"),
    test_size: float = 1 / 3,
    sample_weight: Any = None,
    groups: Any = None,
    propensity: Any = None,
    **settings: Any,
) -> Comparison:
    """Run a study as the paper's ICU analysis does.

    A share `test_size` of the rows (or groups) is held out. The nuisances are cross-fitted once on
    the rest, and their fold models also predict the held-out rows. `learners` holds any of "ipw",
    "dr", "r", "psdr", "t" and "s", and any weights, by name or as `Weight` objects. `settings` are
    `WeightedLearner`'s parameters, such as `library`, `cv`, `n_jobs` and `random_state`; each
    learner gets those that it takes. `weight` sets the population for validation and balance.
    """
    if {"event", "horizon", "control"} & settings.keys():
        raise TypeError(
            "compare_learners is the paper's comparison, of two arms and an uncensored outcome. "
            "For survival or labelled arms, and their report, use run_study."
        )
    settings["random_state"] = toolkit.read_seed(settings.get("random_state"))
    defaults = WeightedLearner(modifiers=modifiers, **settings)
    estimand, plan = estimand_of(defaults), plan_of(defaults)
    parameters = defaults.get_params(deep=False)
    chosen = _make_learners(learners, parameters)
    with toolkit.once_each("orthocate") as messages, toolkit.gather() as found:
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        rows = read_rows(
            X, y, treatment=treatment, missing_outcome=defaults.missing_outcome, **given
        )
        for learner in (defaults, *chosen.values()):
            _check(learner, rows)
        held_out = _hold_out(rows, test_size, plan.seed_for(3))
        whole = chain.fit(estimand, rows, plan, held_out=held_out, score_only=True)
        common = list(found)
        toolkit.announce(examine(whole))
        whole = replace(whole, rows=rows)  # with the frame, for estimators that read it
        train, test = whole.take(np.flatnonzero(~held_out)), whole.take(np.flatnonzero(held_out))
        asked = select_modifiers(modifiers, test.rows.table)
        predictions = pd.DataFrame(
            {
                name: _fit(item, train, common).predictor.predict(asked)
                for name, item in chosen.items()
            },
            index=test.nuisances.index,
        )
        validation = judge(test, predictions)
        curves = {name: _curve(train, name) for name in asked.schema.names}
        finals = {f"effect ({name})": learner.ensembles_ for name, learner in chosen.items()}
        return Comparison(
            learners=chosen,
            summary=_summary(chosen, validation, test.rows.weight),
            validation=validation,
            rows=_describe_rows(whole, held_out),
            population=weighting.population_table(train),
            balance=weighting.balance(train),
            weight_summary=weighting.weight_summary(train),
            ensemble_weights=_ensemble_weights(whole.ensembles, finals),
            curves=curves,
            binary=rows.binary,
            warnings=list(messages.values()),
            settings=_record(parameters, list(chosen), test_size, given),
            names=_names(treatment=treatment, outcome=y),
        )


def _names(**vectors: Any) -> dict[str, str]:
    names = {role: getattr(values, "name", None) for role, values in vectors.items()}
    return {role: str(name) for role, name in names.items() if name is not None and name != ""}


def _check(learner: CausalLearner, rows: Rows) -> None:
    if isinstance(learner, PlugInLearner):
        check_projection(rows, plan_of(learner))
    else:
        chain.check_final_stage(estimand_of(learner), rows, plan_of(learner))


def _fit(learner: CausalLearner, train: Fitted, earlier: Iterable[Finding]) -> Any:
    """Fit it on these rows and nuisances, and return its record, with the `earlier` findings."""
    parts = estimand_of(learner), train.rows, plan_of(learner)

    def fit() -> Any:
        toolkit.announce(earlier)
        plug_in = isinstance(learner, PlugInLearner)
        return fit_plug_in(*parts) if plug_in else chain.fit(*parts, train.nuisances)

    return record_of(adopt(learner, with_findings(fit)))


def _make_learners(learners: Any, settings: dict[str, Any]) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    entry: Any
    for entry in [learners] if isinstance(learners, str | Weight) else learners:
        if not isinstance(entry, Weight) and entry not in (*_LEARNERS, *NAMED):
            raise ValueError(f"Unknown learner {entry!r}. Choose from {[*_LEARNERS, *NAMED]}.")
        learner = _LEARNERS.get(entry, WeightedLearner)()
        accepted = learner.get_params(deep=False)
        learner.set_params(
            **{k: v for k, v in (settings | {"weight": entry}).items() if k in accepted}
        )
        name = getattr(entry, "name", entry)
        if name in chosen:
            raise ValueError(f"learners has {name!r} twice. Give each Weight its own name.")
        chosen[name] = learner
    if not chosen:
        raise ValueError("learners is empty.")
    return chosen


def _hold_out(rows: Rows, test_size: float, seed: int) -> Array:
    if not 0 < test_size < 1:
        raise ValueError(f"test_size must be a share between 0 and 1, not {test_size!r}.")
    # As many folds as rows puts the units in a random order by arm; take evenly spaced ones.
    strata = np.where(rows.weight > 0, rows.treatment, 2).astype(int)
    place = toolkit.make_folds(len(rows), strata, rows.groups, seed)
    held_out = np.floor((place + 1) * test_size) > np.floor(place * test_size)
    for arm in (0, 1):
        if not (held_out & (strata == arm)).any() or not (~held_out & (strata == arm)).any():
            raise ValueError(f"Arm {arm} has too few rows or groups to hold out {test_size:.0%}.")
    return held_out


def _curve(train: Fitted, name: Any) -> pd.DataFrame:
    """A spline curve, or group effects where there are few values."""
    column = train.rows.table.column(name)
    if column.dtype.kind == "f" and column.nunique() > 6:
        return projections.effect_curve(train, name)
    return group_effects(train, name)


def _summary(learners: dict[str, Any], validation: Any, weight: Array) -> pd.DataFrame:
    averages = {name: vars(learner.average_effect()) for name, learner in learners.items()}
    populations = [record_of(learner).estimand.weight.name for learner in learners.values()]
    table = pd.DataFrame.from_dict(averages, orient="index").rename(columns={"value": "average"})
    table.insert(0, "population", populations)
    g = validation.predictions.to_numpy()
    mean = np.average(g, axis=0, weights=weight)
    return table.assign(
        predicted_mean=mean,
        predicted_sd=np.sqrt(np.average((g - mean) ** 2, axis=0, weights=weight)),
        share_positive=np.average(g > 0, axis=0, weights=weight),
        excess_loss=validation.loss["excess"],
        calibration_slope=validation.calibration["slope"],
    ).rename_axis("learner")


def _describe_rows(whole: Fitted, held_out: Array) -> pd.DataFrame:
    chance = whole.estimand.own_chance(whole.rows, whole.nuisances)
    return whole.nuisances.assign(
        held_out=held_out,
        treatment=whole.rows.treatment.astype(int),
        inverse_weight=1 / chance,
        overlap_weight=1 - chance,
    )


def _ensemble_weights(nuisances: pd.DataFrame, finals: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row per model and a column per learner of the library, averaged over folds."""
    tables = dict(list(nuisances.groupby(level=0, sort=False))) | finals
    means = {
        name: table["weight"].groupby(level="learner", sort=False).mean()
        for name, table in tables.items()
        if len(table)
    }
    return pd.DataFrame(means).T.rename_axis("model")


def _record(
    parameters: dict[str, Any], learners: list[str], test_size: float, given: dict[str, Any]
) -> dict[str, Any]:
    settings = parameters | {"learners": learners, "test_size": test_size}
    for name, value in (given | {"cv": parameters["cv"]}).items():
        settings[name] = "one per row" if hasattr(value, "__len__") else value
    return settings | {"versions": versions()}
