"""One call from a data frame to an answer."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import timedelta
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orthocate._estimands.weights import Weight
from orthocate._fitting.plan import is_fast
from orthocate._inputs.arguments import nearest, read_choice
from orthocate._inputs.codebook import Labels, read_codebook
from orthocate._inputs.events.coding import Default, EventCoding
from orthocate._inputs.events.delayed_entry import DELAYED_ENTRY
from orthocate._inputs.treatment import is_by_design, is_labelled, read_propensity
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.base import adopt, fit_record
from orthocate._learners.effects import AutoLearner
from orthocate._learners.survival import SurvivalLearner
from orthocate._parameters import shared_parameters
from orthocate._studies import columns
from orthocate._studies.claims import read_accept
from orthocate._studies.collect import STEPS_PER_PAIR, StudyLearner, collect
from orthocate._studies.reading import read_study
from orthocate._study import Study  # pickles of 0.3.0 look for it here too
from orthocate._types import Columns, WeightName
from superlearn import toolkit
from superlearn.toolkit import Finding, Library, Seed, TableLike

_MOST_REPEATS = 5
# Repeats steady an estimate against the draw of the folds, which matters little from so many rows.
_ROWS_FOR_ONE_REPEAT = 5_000
# What other packages call some of our arguments.
_OTHER_NAMES = {
    "weights": "sample_weight",
    **dict.fromkeys(["cluster", "clusters", "id"], "groups"),
}
_NOT_A_TRIAL = Finding(
    "fitted_propensity",
    "note",
    "The chances of treatment were given row by row, so the study is not taken as randomised "
    "unless you pass randomised=True.",
    "If you fitted them, leave them out: they are then estimated out of fold.",
)


@shared_parameters
def run_study(
    frame: TableLike,
    *,
    outcome: Hashable,
    treatment: Hashable,
    covariates: Columns | None = None,
    modifiers: Columns | None = None,
    control: Hashable | None = None,
    event: Hashable | None = None,
    horizon: float | timedelta | None = None,
    cause: Hashable = None,
    censored: Hashable | Sequence[Hashable] = Default.ZERO,
    higher_is_better: bool | None = None,
    weight: WeightName | Weight = "uniform",
    sample_weight: Hashable | None = None,
    groups: Hashable | None = None,
    propensity: float | str | Mapping[Any, ArrayLike] | ArrayLike | None = None,
    randomised: bool | None = None,
    subgroups: Columns | None = None,
    labels: Labels | None = None,
    units: Mapping[Any, str] | None = None,
    library: Library = "fast",
    n_repeats: int | None = None,
    n_jobs: int | None = -1,
    random_state: Seed = None,
    verbose: bool = True,
    accept: str | Iterable[str] | None = (),
    **settings: Any,
) -> Study:
    """Estimate a treatment's effect, whether it varies, whom to treat and how far to trust it.

    Parameters
    ----------
    frame : DataFrame or dict of columns
        A row for each person, in pandas or polars.
    outcome : column name
        A number, 0/1 or yes/no; missing ones are adjusted for. With `event`, the time of follow-up.
    treatment : column name
        Each person's arm: 0/1, or any labels with a `control`. Rows without one are left out.
    covariates : column names
        The confounders, all measured before treatment. They must be named; `[]` gives the
        unadjusted analysis.
    modifiers : column names, optional
        Those with which the effect may vary; by default all covariates. They are adjusted for too.
    control : label, optional
        The arm that the others are compared with. Needed unless the treatment is 0/1.
    event : column name, optional
        1 or yes where follow-up ended in the event, and 0 or no where it was censored. With
        `cause` or `censored`, any codes or labels.
    horizon : float or timedelta, optional
        With `event`, the time at which survival is compared; a timedelta if the times are. Add
        `estimand="risk"` for risks and risk ratios.
    {cause, censored}
    higher_is_better : bool, optional
        Of the outcome; for a time, True means that the event or the `cause` is bad. Without it
        there is no treatment rule, and the verdict does not say that anything helps or harms.
    weight : str or Weight, default="uniform"
        The target population. With more than two arms, "uniform" or "overlap".
    sample_weight : column name, optional
        Each row's weight, zero or more, as from a survey.
    groups : column name, optional
        Each row's cluster. Its rows share a fold, and count as dependent in standard errors.
    propensity : float, dict by arm or column name, optional
        A trial's known chances of treatment.
    randomised : bool, optional
        Whether chance assigned the treatment. Only then is hidden confounding ruled out. By
        default yes only if `propensity` is one number, or one for each arm.
    subgroups : column names, optional
        Subgroups named beforehand. Each column gets its rows in a forest plot and a test of
        interaction, and is adjusted for too. A number with over five values is cut into thirds.
    labels : dict by column name, optional
        What the verdict and the report call a column: a text, a dict of texts for its levels, or
        both, as in `{"sex": ("sex at birth", {0: "female", 1: "male"})}`.
    units : dict by column name, optional
        As in `{"time": "days", "age": "years"}`.
    {library}
    n_repeats : int, optional
        The nuisances are averaged over this many draws of the folds. By default five, and with
        "fast" or "best" only as many as make 5,000 rows or clusters.
    {n_jobs, random_state, verbose}
    accept : str or list of str, default=()
        Kinds of finding that you have looked into, such as "overlap". They are still shown and
        warned of, but withhold nothing.
    **settings
        Further parameters of the learner. That is an `AutoLearner`, or a `SurvivalLearner` or
        `MultiArmLearner` with the same final stack.

    Returns
    -------
    Study
        The verdict, its tables and the fitted learner. `to_html` writes the report, and `export`
        its tables and figures.

    Examples
    --------
    >>> import numpy as np
    >>> from orthocate import run_study
    >>> rng = np.random.default_rng(0)
    >>> age, drug = rng.uniform(40, 80, 600), rng.binomial(1, 0.5, 600)
    >>> frame = {"age": age, "drug": drug, "pain": age / 10 - 2 * drug + rng.normal(size=600)}
    >>> study = run_study(
    ...     frame, outcome="pain", treatment="drug", covariates=["age"], higher_is_better=False,
    ...     library="glm", n_repeats=1, n_jobs=1, random_state=0, verbose=False,
    ... )
    >>> print(study)
    Effect: Mean pain was ... with drug and ... without, a difference of ... helps...
    >>> study.effects["value"].round().tolist()
    [-2.0]
    """
    frame = columns.read_frame(frame)
    read_choice("higher_is_better", higher_is_better, None, True, False)
    read_choice("randomised", randomised, None, True, False)
    accepted, codebook = read_accept(accept), read_codebook(frame, labels, units)
    if (event is None) != (horizon is None):
        raise ValueError("A censored time needs both event=, a column, and horizon=, a time.")
    coding = EventCoding.of(cause, censored)
    if "entry" in settings:
        raise TypeError(f"There is no argument 'entry'. {DELAYED_ENTRY}")
    if event is None and coding != EventCoding():
        raise ValueError("cause= and censored= are for a censored time: add event= and horizon=.")
    roles = {"outcome": outcome, "treatment": treatment}
    optional = {"event": event, "sample_weight": sample_weight, "groups": groups}
    roles |= {role: name for role, name in optional.items() if name is not None}
    if isinstance(propensity, str):
        roles["propensity"] = propensity
    missing_outcome = settings.get("missing_outcome", "adjust")
    parameters = {"weight": weight, "library": library, "n_repeats": n_repeats, **settings}
    parameters["random_state"] = toolkit.read_seed(random_state)

    with toolkit.once_each("orthocate"):
        with toolkit.gather() as found:
            data = read_study(
                frame, roles, covariates, modifiers, control, missing_outcome, coding, subgroups
            )
        if n_repeats is None:
            parameters["n_repeats"] = _default_repeats(library, data.arguments)
        parameters["modifiers"] = data.modifiers
        if horizon is not None:
            parameters["horizon"] = horizon
        if event is not None and (coding.stated or cause is not None):
            # The report lists no setting that is None.
            parameters |= {"cause": cause, "censored": [] if censored is None else censored}
        own = parameters | {"n_jobs": n_jobs}
        if "cv" in own:
            own["cv"] = data.on_kept_rows(own["cv"])
        learner = _choose_learner(len(data.labels), control, own)
        arguments = {"propensity": data.on_kept_rows(propensity)} | data.arguments

        # The report lists these, in this order. `n_jobs` is left out, since it changes no result.
        recorded: dict[str, Any] = {**roles, "covariates": data.covariates, "modifiers": None}
        recorded |= {"control": control, **parameters, "higher_is_better": higher_is_better}
        recorded |= {"accept": accepted, "propensity": propensity, "randomised": randomised}
        recorded |= {"subgroups": data.subgroups or None, "labels": labels, "units": units}
        n_steps = 1 + STEPS_PER_PAIR * (len(data.labels) - 1)
        with toolkit.progress_bar(n_steps, "fitting the models", show=verbose) as begin_step:
            if randomised is None:
                randomised = is_by_design(propensity, len(data.labels))
                found += [] if randomised or propensity is None else [_NOT_A_TRIAL]
            _fit(learner, arguments | {"randomised": randomised}, data.labels)
            question = columns.StudyQuestion(
                outcome=str(outcome),
                treatment=str(treatment),
                covariates=data.covariates,
                event=None if event is None else str(event),
                higher_is_better=higher_is_better,
                randomised=bool(randomised),
                subgroups=tuple(data.subgroups),
                codebook=codebook,
            )
            results = collect(
                learner, data.labels, question, recorded, found, data.dropped, begin_step
            )
            begin_step("done")
    return Study(learner, results)


def _default_repeats(library: Library, arguments: dict[str, Any]) -> int:
    if not isinstance(arguments["X"], pd.DataFrame):  # without covariates nothing is cross-fitted
        return 1
    if not is_fast(library):
        return _MOST_REPEATS
    units = arguments["groups"].nunique() if "groups" in arguments else len(arguments["y"])
    return min(math.ceil(_ROWS_FOR_ONE_REPEAT / max(units, 1)), _MOST_REPEATS)


def _choose_learner(n_arms: int, control: Hashable, parameters: dict[str, Any]) -> StudyLearner:
    """The learner for so many arms, with these parameters. One that it lacks is refused."""
    learner: StudyLearner = AutoLearner()
    if n_arms > 2:
        learner = MultiArmLearner(control, effect_model="auto")
    elif "horizon" in parameters:
        learner = SurvivalLearner(parameters["horizon"], effect_model="auto")
    known = learner.get_params(deep=False)
    for name in parameters:
        if name not in known:
            hint = nearest(_OTHER_NAMES.get(name, name), [*known, *signature(run_study).parameters])
            raise TypeError(f"run_study has no argument {name!r} here.{hint}")
    return learner.set_params(**{"missing_outcome": "adjust"} | parameters)


def _fit(learner: StudyLearner, data: dict[str, Any], labels: tuple[Hashable, ...]) -> None:
    """Fit the learner on `data`, the arguments of its `fit`, whose arms have these `labels`."""
    if isinstance(learner, MultiArmLearner):
        adopt(learner, fit_record(learner, nuisances=None, control=labels[0], **data))
        return
    # Any other learner knows the arms as 0 and 1, but its findings must use the user's labels.
    treated, propensity = data["treatment"].astype(object) != labels[0], data["propensity"]
    if is_labelled(propensity) or np.shape(propensity) == (len(labels),):
        propensity = read_propensity(propensity, np.ones(len(treated), bool), labels)
    coded = data | {"treatment": treated, "propensity": propensity}
    adopt(learner, fit_record(learner, nuisances=None, arm_names=labels, **coded))
