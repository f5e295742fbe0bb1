"""A paragraph for a paper's methods section. Each clause is there only if the fit did that."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from orthocate._report.words import phrases
from orthocate._report.words.phrases import arm_name, column_name
from orthocate._report.words.quantity import quantity
from orthocate._report.words.references import Citations
from orthocate._studies.columns import as_list
from orthocate._studies.results import StudyResults, variation_alpha
from orthocate._wording import listing

_LIBRARIES = {
    "fast": "the mean, two lassos, extremely randomised trees and gradient boosting",
    "best": "the mean, two lassos, extremely randomised trees, adaptive regression splines, two "
    "kernel ridge regressions and three kinds of gradient boosting",
    "paper": "a generalised linear model, the lasso, a random forest and gradient boosting",
}
# Each nuisance's words, and the parameter that may hold the user's own model of it.
_NUISANCES = {
    "propensity": ("the chance of treatment", "propensity_model"),
    "outcome": ("the outcome", "outcome_model"),
    "event": ("the hazard of an event", "outcome_model"),
    "cause": ("the cause of an event", "outcome_model"),
    "censoring": ("the hazard of censoring", "censoring_model"),
    "observation": ("the chance of an observed outcome", "observation_model"),
}


def methods(results: StudyResults) -> tuple[list[str], list[str]]:
    """The paragraph's sentences, and the references that they cite."""
    cite, parts = Citations(), (_question, _models, _assumptions, _intervals, _analyses)
    sentences = [sentence for part in parts for sentence in part(results, cite)]
    settings = results.settings
    software = listing(f"{name} {version}" for name, version in settings["versions"].items())
    sentences.append(
        f"The random seed was {settings['random_state']}, and the software {software}."
    )
    return sentences, cite.references()


def _question(results: StudyResults, cite: Citations) -> Iterator[str]:
    question, settings = results.question, results.settings
    compared = [*(pair.arm for pair in results.pairs), results.control]
    arms = listing(f"with {arm_name(results, arm)}" for arm in compared)
    yield (
        f"We compared {quantity(results)} {arms}{phrases.among(results)}, from "
        f"{phrases.people(results, results.arms['rows'].sum())}."
    )
    known = "propensity" not in results.models
    if question.randomised:
        yield f"The treatment was randomised{', with known chances' if known else ''}."
    elif known:
        yield "The chances of treatment were supplied, and taken as given."
    covariates = listing(column_name(results, name) for name in question.covariates)
    if results.adjusted:
        score = f"a doubly robust (orthogonal) score {cite('paper')}"
        yield f"We used {score}, adjusting for {covariates}."
    elif results.by_chances:
        yield "We weighted by the inverse of the given chances, and adjusted for no covariate."
    elif results.horizon is None:
        yield "We made no adjustment for covariates."
    else:
        method = "Aalen-Johansen" if results.competing else "Kaplan-Meier"
        yield f"We used {method} estimates, with no adjustment for covariates."
    if settings["sample_weight"] is not None:
        yield f"Rows were weighted by {column_name(results, settings['sample_weight'])}."


def _name_of(model: Any) -> str:
    return " ".join(repr(model).split()) if not isinstance(model, str) else model


def _library(library: Any) -> str:
    if isinstance(library, str) and library in _LIBRARIES:
        return _LIBRARIES[library]
    entries = list(library.values()) if isinstance(library, Mapping) else as_list(library)
    entries = [entry[-1] if isinstance(entry, tuple) else entry for entry in entries]
    return listing(map(_name_of, entries))


def _models(results: StudyResults, cite: Citations) -> Iterator[str]:
    """Which nuisances were modelled, by what, and what was done to their predictions."""
    if not results.adjusted:
        return
    settings, nuisances = results.settings, results.models
    by_model: dict[str | None, list[str]] = {}
    for words, parameter in (_NUISANCES[name] for name in nuisances):
        own = settings.get(parameter)
        by_model.setdefault(None if own is None else _name_of(own), []).append(words)
    for model, what in by_model.items():
        if model is None:
            model = f"a Super Learner {cite('super learner')} of {_library(settings['library'])}"
        yield f"We modelled {listing(what)} by {model}."
    if settings.get("outcome_fit") == "per_arm":
        yield "Each arm had its own model of the outcome."
    if results.has("learner_failed"):
        yield "Learners that failed were dropped."
    fitting = f"cross-fitted {cite('cross-fitting')} on {results.folds} folds"
    if settings["n_repeats"] > 1:
        fitting += f", and averaged over {settings['n_repeats']} repeats"
    yield f"Predictions were {fitting}."
    if results.sampled:
        yield (
            "The library learned hazards from a case-base sample of the person-periods, and "
            "without the extremely randomised trees."
        )
    chances = [_NUISANCES[x][0] for x in ("propensity", "observation") if x in nuisances]
    if results.calibrated and chances:
        yield f"We calibrated {listing(chances)} by isotonic regression {cite('calibration')}."
    if results.calibrated and "outcome" in nuisances:
        yield "Predicted outcomes were recalibrated by a piecewise linear regression."
    if settings.get("clip"):
        yield f"Chances were kept between {settings['clip']:g} and {1 - settings['clip']:.12g}."


def _assumptions(results: StudyResults, cite: Citations) -> Iterator[str]:
    if results.baseline.index.str.endswith("(missing)").any():
        yield "Missing covariates were imputed with an indicator, or kept as a level of their own."
    given = "given treatment and covariates" if results.adjusted else "given treatment"
    if results.arms["missing"].any():
        yield f"Outcomes were assumed to be missing at random, {given}."
    if "censoring" in results.models:
        yield f"Censoring was assumed to be independent of the event, {given}."
    if results.competing:
        yield "The other events were treated as competing risks, not as censoring."


def _intervals(results: StudyResults, cite: Citations) -> Iterator[str]:
    groups, arms = results.settings["groups"], results.effects.index
    clustered = "" if groups is None else f", clustered by {column_name(results, groups)}"
    yield (
        f"The 95% confidence intervals rest on a sandwich variance{clustered}, with a correction "
        f"and degrees of freedom for small samples {cite('sandwich')}."
    )
    if results.wilson:
        yield (
            "Each arm's is Wilson's, on an effective count, and those of differences combine the "
            f"arms' {cite('risks')}."
        )
    if phrases.medians_to_show(results) is not None:
        curves = "adjusted curves" if results.adjusted else "curves"
        yield f"Medians and their intervals were read from the {curves} {cite('median')}."
    if len(arms) > 1 and not results.withheld:
        yield (
            f"Claims allow for the {len(arms)} comparisons with the control by Holm's method "
            f"{cite('holm')}; the effects' intervals do not."
        )
    if any(results.number_needed(arm) for arm in arms):
        yield f"A number needed is 1 over the difference, rounded up {cite('number needed')}."


def _analyses(results: StudyResults, cite: Citations) -> Iterator[str]:
    """The analyses that follow the average effect, unless the claims are withheld."""
    if results.withheld:
        return
    pairs = results.pairs
    if results.adjusted_interactions:
        names = listing(column_name(results, name) for name in results.question.subgroups)
        yield f"Subgroups by {names} were named beforehand."
        if count := results.n_interactions:
            holm = f", with Holm's method {cite('holm')} for the {count} tests" if count > 1 else ""
            yield f"Their differences in effect were compared by F tests{holm}."
    if pairs[0].modifiers is not None and any(not np.isnan(pair.p_variation) for pair in pairs):
        yield _test_of_variation(results, pairs[0].modifiers.index)
    if any(pair.profiles is not None for pair in pairs):
        yield _predictions(results, cite)
    if results.policy is not None:
        # Only a rule with a split is valued on other rows.
        split = results.policy.tree.branches
        found = "valued it on rows that did not choose it" if split else "found no split"
        search = f"We searched the trees of depth two for a treatment rule {cite('rules')}"
        yield f"{search}, and {found}."
    if any(pair.sensitivity is not None and results.is_clear(pair.arm) for pair in pairs):
        yield f"We bounded the bias that a hidden confounder could cause {cite('sensitivity')}."
    if any(results.e_values(pair.arm) for pair in pairs):
        ratio = "adjusted risk ratio" if results.adjusted else "risk ratio"
        yield f"E-values are those of the {ratio} {cite('e-value')}."


def _predictions(results: StudyResults, cite: Citations) -> str:
    model = results.settings.get("effect_model", "auto")
    is_auto = isinstance(model, str) and model == "auto"
    learner = "a Super Learner" if model is None or is_auto else _name_of(model)
    source = f"a regression of the score by {learner}"
    if results.averaged:
        source = (
            f"a Bayesian average of an additive model with a horseshoe prior {cite('horseshoe')} "
            f"and flexible learners, which included {source}"
        )
    source = results.predicted_by or source
    return f"Predicted effects came from {source}. Their intervals used refits on halves."


def _test_of_variation(results: StudyResults, modifiers: pd.Index) -> str:
    along, n_pairs = f"the {len(modifiers)} covariates", len(results.pairs)
    if results.settings.get("modifiers") is not None or len(modifiers) == 1:
        named = [name for name in results.question.covariates if name in modifiers]
        along = listing(column_name(results, name) for name in named)
    allowing = ", whose p-values allow for their number" if len(modifiers) > 1 else ""
    level = f", at the level {variation_alpha(n_pairs):.2g} for each arm" if n_pairs > 1 else ""
    test = f"a score test with sign flips along {along}{allowing}"
    return f"Variation in the effect was sought by {test}{level}."
