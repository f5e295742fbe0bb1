"""What `run_study` was asked: its arguments, checked as far as they can be without the rows."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from orthocate._inputs.arguments import read_choice
from orthocate._inputs.codebook import read_codebook
from orthocate._inputs.events.coding import EventCoding
from orthocate._inputs.events.delayed_entry import DELAYED_ENTRY
from orthocate._studies.claims import read_accept
from orthocate._studies.columns import Roles, StudyQuestion, read_frame, read_names
from superlearn.toolkit import read_seed

_OPTIONAL_ROLES = ("event", "sample_weight", "groups")


@dataclass(frozen=True)
class Request:
    """`given` has the arguments as they came, and `parameters` are those of the learner.

    Whether the `question` is of a trial is settled once the arms are known.
    """

    given: Mapping[str, Any]
    frame: pd.DataFrame
    roles: Roles
    question: StudyQuestion
    coding: EventCoding
    parameters: dict[str, Any]
    accepted: tuple[str, ...]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """From `run_study`'s arguments by name."""
        frame = read_frame(given["frame"])
        for name in ("higher_is_better", "randomised"):
            read_choice(name, given[name], None, True, False)
        accepted = read_accept(given["accept"])
        codebook = read_codebook(frame, given["labels"], given["units"])
        coding, roles = _read_coding(given), _roles(given)
        lists = {name: given[name] for name in ("covariates", "modifiers", "subgroups")}
        covariates, modifiers, subgroups = read_names(frame, roles, **lists)
        # An effect within a group is unbiased only if the models know the group.
        adjusted = [*(covariates or ()), *(modifiers or ()), *(subgroups or ())]
        question = StudyQuestion(
            outcome=str(given["outcome"]),
            treatment=str(given["treatment"]),
            covariates=list(dict.fromkeys(adjusted)),
            event=None if given["event"] is None else str(given["event"]),
            higher_is_better=given["higher_is_better"],
            randomised=bool(given["randomised"]),
            subgroups=tuple(subgroups or ()),
            codebook=codebook,
        )
        parameters = _parameters(given, modifiers, coding)
        return cls(given, frame, roles, question, coding, parameters, accepted)

    def settings(self, n_repeats: int) -> dict[str, Any]:
        """What the report lists, in its order. `n_jobs` is left out, since it changes no result."""
        given, question = self.given, self.question
        return {
            **self.roles,
            "covariates": question.covariates,
            "modifiers": None,
            "control": given["control"],
            **self.parameters,
            "n_repeats": n_repeats,
            "higher_is_better": question.higher_is_better,
            "accept": self.accepted,
            "propensity": given["propensity"],
            "randomised": given["randomised"],
            "subgroups": list(question.subgroups) or None,
            "labels": given["labels"],
            "units": given["units"],
        }


def _read_coding(given: Mapping[str, Any]) -> EventCoding:
    """How to read the event. The arguments of a censored time must come together."""
    if (given["event"] is None) != (given["horizon"] is None):
        raise ValueError("A censored time needs both event=, a column, and horizon=, a time.")
    coding = EventCoding.of(given["cause"], given["censored"])
    if "entry" in given["settings"]:
        raise TypeError(f"There is no argument 'entry'. {DELAYED_ENTRY}")
    if given["event"] is None and coding != EventCoding():
        raise ValueError("cause= and censored= are for a censored time: add event= and horizon=.")
    return coding


def _roles(given: Mapping[str, Any]) -> Roles:
    roles = {role: given[role] for role in ("outcome", "treatment")}
    roles |= {role: given[role] for role in _OPTIONAL_ROLES if given[role] is not None}
    if isinstance(given["propensity"], str):
        roles["propensity"] = given["propensity"]
    return roles


def _parameters(
    given: Mapping[str, Any], modifiers: list[Hashable] | None, coding: EventCoding
) -> dict[str, Any]:
    parameters = {name: given[name] for name in ("weight", "library", "n_repeats")}
    parameters |= given["settings"]
    parameters |= {"random_state": read_seed(given["random_state"]), "modifiers": modifiers}
    if given["horizon"] is None:
        return parameters
    parameters["horizon"] = given["horizon"]
    if coding.stated or given["cause"] is not None:
        # The report lists no setting that is None.
        censored = [] if given["censored"] is None else given["censored"]
        parameters |= {"cause": given["cause"], "censored": censored}
    return parameters
