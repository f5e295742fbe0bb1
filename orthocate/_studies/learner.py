"""Choosing a study's learner, and fitting it to the rows that were read."""

import math
from dataclasses import replace
from typing import Any, TypeAlias

from orthocate._fitting.plan import is_fast
from orthocate._inputs.arguments import nearest
from orthocate._inputs.rows import Rows
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import adopt, fit_rows
from orthocate._learners.effects import AutoLearner
from orthocate._learners.findings import examined
from orthocate._learners.scored import ScoreLearner
from orthocate._learners.survival import SurvivalLearner
from orthocate._studies.reading import StudyData
from orthocate._studies.request import Request
from superlearn.toolkit import Library

StudyLearner: TypeAlias = ScoreLearner | MultiArmLearner

_MOST_REPEATS = 5
# Repeats steady an estimate against the draw of the folds, which matters little from so many rows.
_ROWS_FOR_ONE_REPEAT = 5_000
# What other packages call some of our arguments.
_OTHER_NAMES = {
    "weights": "sample_weight",
    **dict.fromkeys(["cluster", "clusters", "id"], "groups"),
}


def choose_learner(request: Request, data: StudyData) -> StudyLearner:
    """The learner for these arms and this outcome. A parameter that it lacks is refused."""
    parameters: dict[str, Any] = {"missing_outcome": "adjust", "n_jobs": request.given["n_jobs"]}
    parameters |= request.parameters
    learner: StudyLearner = AutoLearner()
    if data.rows.n_arms > 2:
        learner = MultiArmLearner(request.given["control"], effect_model="auto")
    elif "horizon" in parameters:
        learner = SurvivalLearner(parameters["horizon"], effect_model="auto")
    known = learner.get_params(deep=False)
    for name in parameters:
        if name not in known:
            hint = nearest(_OTHER_NAMES.get(name, name), [*known, *request.given])
            raise TypeError(f"run_study has no argument {name!r} here.{hint}")
    if parameters["n_repeats"] is None:
        parameters["n_repeats"] = _default_repeats(parameters["library"], data.rows)
    if "cv" in parameters:
        parameters["cv"] = data.on_kept_rows(parameters["cv"])
    return learner.set_params(**parameters)


def _default_repeats(library: Library, rows: Rows) -> int:
    if not rows.adjusted:  # nothing is cross-fitted
        return 1
    if not is_fast(library):
        return _MOST_REPEATS
    return min(math.ceil(_ROWS_FOR_ONE_REPEAT / rows.sampling.count()), _MOST_REPEATS)


def fit_learner(learner: StudyLearner, rows: Rows) -> None:
    """A learner of two arms knows them as 0 and 1, but its findings have the user's labels."""
    own = rows if isinstance(learner, MultiArmLearner) else replace(rows, labels=None)
    adopt(learner, examined(fit_rows(learner, own), rows.findings, rows.labels))
