"""One call from a data frame to an answer."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from orthocate._inputs.arguments import nearest, read_choice
from orthocate._inputs.treatment import read_arms, read_propensity
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import adopt
from orthocate._learners.effects import AutoLearner
from orthocate._learners.findings import tabulate_findings
from orthocate._learners.scored import fit_record
from orthocate._learners.survival import SurvivalLearner
from orthocate._report import page
from orthocate._report.study_page import render, title_of
from orthocate._report.verdict import verdict
from orthocate._studies import columns
from orthocate._studies.claims import read_accept
from orthocate._studies.collect import STEPS_PER_PAIR, collect
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.progress import show_progress
from orthocate._studies.results import StudyResults
from superlearn import toolkit
from superlearn.toolkit import without_data


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """What `run_study` found. Print it, or show it in a notebook, to read the verdict.

    `learner` is the fitted learner, for predictions and any further question.
    """

    learner: Any
    _results: StudyResults

    @property
    def verdict(self) -> str:
        """A few plain sentences: the effect, its variation, whom to treat, how far to trust it."""
        return "\n".join(f"{topic}: {text}" for topic, text in verdict(self._results).items())

    @property
    def effects(self) -> pd.DataFrame:
        """A table of estimates: each other arm minus the control."""
        return self._results.effects.copy()

    @property
    def arm_means(self) -> pd.DataFrame:
        """A table of estimates by arm, with the `unadjusted` mean and the counts behind it."""
        arms = self._results.arms.rename(columns={"mean": "unadjusted"})
        return self._results.arm_means.assign(**arms)

    @property
    def baseline(self) -> pd.DataFrame:
        """Each covariate's mean and deviation by arm. Where `is_share`, it is a proportion."""
        return self._results.baseline.copy()

    @property
    def warnings(self) -> list[str]:
        """The warnings that were given: the messages of the `findings` that are not notes."""
        return [finding.message for finding in self._results.findings if finding.warns]

    @property
    def findings(self) -> pd.DataFrame:
        """What the checks found: a table of `kind`, `severity`, `columns` and `message`.

        The severity is "note", "caution" or "undermines". The last withholds the verdict, unless
        its kind was passed to `accept`.
        """
        return tabulate_findings(self._results.findings)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments, seed and versions that reproduce the study."""
        return dict(self._results.settings)

    def to_html(self, path: str | PathLike[str], *, title: str | None = None) -> None:
        """Write the report: one page that needs no other file and no network."""
        Path(path).write_text(render(self._results, title or title_of(self._results)), "utf-8")

    def __repr__(self) -> str:
        wrapper = textwrap.TextWrapper(88, break_long_words=False, break_on_hyphens=False)
        return "\n\n".join(map(wrapper.fill, self.verdict.splitlines()))

    def _repr_html_(self) -> str:
        return page.summary(verdict(self._results), caution=bool(self._results.withheld))


@without_data.register
def _without_rows(study: Study) -> Study:
    """Its report then lacks the picture of overlap."""
    settings = {k: v for k, v in study.settings.items() if k != "cv" and not k.endswith("_model")}
    results = replace(study._results, chances=None, settings=settings)
    return Study(without_data(study.learner), results)


def run_study(
    frame: Any,
    *,
    outcome: Any,
    treatment: Any,
    covariates: Any = None,
    modifiers: Any = None,
    control: Any = None,
    event: Any = None,
    horizon: float | None = None,
    higher_is_better: bool | None = None,
    weight: Any = "uniform",
    sample_weight: Any = None,
    groups: Any = None,
    propensity: Any = None,
    library: Any = "fast",
    n_repeats: int = 5,
    n_jobs: int | None = -1,
    random_state: Any = None,
    verbose: bool = True,
    accept: Any = (),
    **settings: Any,
) -> Study:
    """Estimate a treatment's effect, whether it varies, whom to treat and how far to trust it.

    Parameters
    ----------
    frame : data frame
        A row for each person.
    outcome, treatment, event, sample_weight, groups : column names
        The outcome is a number, 0/1 or yes/no; missing ones are adjusted for. With `event`, which
        is 1 or yes where the event was seen, it is the time of follow-up.
    covariates : column names, optional
        The confounders, all measured before treatment. By default every other column, but for
        identifiers and constants.
    modifiers : column names, optional
        Those with which the effect may vary; by default all covariates. They are adjusted for too.
    control : label
        The arm that the others are compared with. Needed unless the treatment is 0/1.
    horizon : float
        With `event`, the time at which survival is compared.
    higher_is_better : bool, optional
        Of the outcome; for a time, True means that the event is bad. Without it there is no
        treatment rule, and the verdict does not say that anything helps or harms.
    weight : str or Weight
        The target population. With more than two arms, "uniform" or "overlap".
    propensity : number, dict by arm or column name, optional
        A trial's known chances of treatment.
    accept : kinds of finding, such as "overlap"
        Those that you have looked into. They are still shown and warned of, but withhold nothing.
    library, n_repeats, n_jobs, random_state, **settings
        The learner's parameters. That learner is an `AutoLearner`, or a `SurvivalLearner` or
        `MultiArmLearner` with the same final stack.
    verbose : bool
        Whether to show a progress bar.

    Returns
    -------
    Study
    """
    frame = columns.read_frame(frame)
    read_choice("higher_is_better", higher_is_better, None, True, False)
    accepted = read_accept(accept)
    if (event is None) != (horizon is None):
        raise ValueError("A censored time needs both event=, a column, and horizon=, a time.")
    roles = {"event": event, "sample_weight": sample_weight, "groups": groups}
    roles |= {"propensity": propensity} if isinstance(propensity, str) else {}
    roles = {"outcome": outcome, "treatment": treatment} | {
        k: v for k, v in roles.items() if v is not None
    }
    given = {"covariates": covariates, "modifiers": modifiers, "control": control}
    question, modifiers, arguments = _read(frame, roles, given, higher_is_better, propensity)
    parameters = {"weight": weight, "library": library, "n_repeats": n_repeats, **settings}
    parameters |= {"random_state": toolkit.read_seed(random_state), "modifiers": modifiers}
    parameters |= {} if horizon is None else {"horizon": horizon}
    learner, labels = _choose_learner(arguments, control, parameters | {"n_jobs": n_jobs})
    with (
        toolkit.once_each("orthocate"),
        show_progress(1 + STEPS_PER_PAIR * (len(labels) - 1), verbose) as begin,
    ):
        begin("fitting the models")
        _fit(learner, arguments, labels)
        recorded = roles | given | parameters
        recorded |= {"higher_is_better": higher_is_better, "accept": accepted}
        recorded["propensity"] = "one per row" if np.ndim(propensity) else propensity
        return Study(learner, collect(learner, labels, question, recorded, begin))


def _read(
    frame: pd.DataFrame,
    roles: dict[str, Any],
    given: dict[str, Any],
    direction: Any,
    propensity: Any,
) -> tuple[StudyQuestion, list[Any] | None, dict[str, Any]]:
    """The question, the modifiers, and the arguments of `fit`."""
    for role, name in roles.items():
        columns.check_name(frame, role, name)
    if roles["outcome"] == roles["treatment"]:
        raise ValueError(f"{roles['outcome']!r} cannot be both the outcome and the treatment.")
    modifiers, left_out = given["modifiers"], None
    if modifiers is not None:
        modifiers = columns.read_names(frame, "modifiers", modifiers, roles)
    if given["covariates"] is None:
        covariates, left_out = columns.choose_covariates(frame, list(roles.values()))
    else:
        covariates = columns.read_names(frame, "covariates", given["covariates"], roles)
    covariates += [name for name in modifiers or () if name not in covariates]
    if not covariates:
        raise ValueError("There is no covariate to adjust for. Name at least one in covariates=.")
    columns.check_control(frame[roles["treatment"]], given["control"])
    arguments = {"propensity": propensity} | {role: frame[name] for role, name in roles.items()}
    arguments |= {"X": frame[covariates], "y": columns.read_flag(arguments.pop("outcome"))}
    if "event" in roles:
        arguments["event"] = columns.read_flag(arguments["event"])
    names = str(roles["outcome"]), str(roles["treatment"])
    event, randomised = str(roles["event"]) if "event" in roles else None, propensity is not None
    question = StudyQuestion(*names, covariates, left_out, event, direction, randomised)
    return question, modifiers, arguments


def _choose_learner(
    arguments: dict[str, Any], control: Any, parameters: dict[str, Any]
) -> tuple[Any, tuple[Any, ...]]:
    """The learner and the arms' labels. Two labelled arms become 0 and 1 in `arguments`."""
    treatment = arguments["treatment"]
    labels = read_arms(treatment, 0 if control is None else control, len(treatment))[1]
    if len(labels) > 2:
        learner: Any = MultiArmLearner(control, effect_model="auto")
    else:
        arguments["treatment"] = treatment.astype(object) != labels[0]
        arguments["propensity"] = _for_two_arms(arguments["propensity"], len(treatment), labels)
        censored = "event" in arguments
        learner = SurvivalLearner(1, effect_model="auto") if censored else AutoLearner()
    accepted = learner.get_params(deep=False)
    for name in parameters.keys() - accepted.keys():
        raise TypeError(
            f"run_study has no argument {name!r} here.{nearest(name, [*accepted, *_ARGUMENTS])}"
        )
    return learner.set_params(**{"missing_outcome": "adjust"} | parameters), labels


def _fit(learner: Any, arguments: dict[str, Any], labels: tuple[Any, ...]) -> None:
    """A learner of two arms knows them as 0 and 1, but its findings must use the user's labels."""
    if len(labels) > 2:
        learner.fit(**arguments)
    else:
        adopt(learner, fit_record(learner, nuisances=None, arm_names=labels, **arguments))


def _for_two_arms(propensity: Any, n_rows: int, labels: tuple[Any, ...]) -> Any:
    by_label = isinstance(propensity, Mapping) or hasattr(propensity, "columns")
    return read_propensity(propensity, np.ones(n_rows, bool), labels) if by_label else propensity


_ARGUMENTS = list(signature(run_study).parameters)
