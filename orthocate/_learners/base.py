"""What every learner has, and the functions by which studies reach its private parts."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.contrasts import Contrasts
from orthocate._fitting.plan import Plan
from orthocate._fitting.refits.by_arm import arm_outcomes_of
from orthocate._fitting.row_free import forget_rows, has_forgotten
from orthocate._inputs.events.coding import EventCoding
from orthocate._inputs.reading import read_rows
from orthocate._inputs.rows import Rows
from orthocate._learners.findings import examined, findings_of, tabulate_findings
from orthocate._learners.profiles import spread_of
from orthocate._types import Array, Columns
from superlearn import toolkit
from superlearn.exceptions import NoDataError
from superlearn.toolkit import Found, Library, Seed, TableLike, contained, warn, warned

_ONLY_ON_SCORE_LEARNERS = {
    *("average_effect", "arm_means", "group_effects", "linear_projection", "effect_curve"),
    *("balance", "population_table", "weight_summary", "sensitivity", "score"),
    *("cv_predictions_", "heterogeneity_test", "modifier_importance", "stack_weights_"),
    "predict_interval",
}


# Constructors only store their arguments, as a dataclass does. scikit-learn supplies the repr.
@dataclass(repr=False, eq=False, kw_only=True)
class CausalLearner(BaseEstimator):
    """The parameters and methods of every learner. All that a fit gives is in `_record`."""

    modifiers: Columns | None = None
    library: Library = "paper"
    effect_model: BaseEstimator | Literal["auto"] | None = None
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: bool = False

    if TYPE_CHECKING:  # not a parameter
        _record: Any = None

    def _estimand(self) -> ArmEstimand:
        """What the parameters ask for."""
        return ArmEstimand()

    def _fit_rows(self, rows: Rows, nuisances: pd.DataFrame | None) -> Any:
        """The record of a fit to these checked rows."""
        raise NotImplementedError

    @contained()
    def predict(self, X: TableLike) -> Array:
        """Predict each row's effect, or whatever else the learner estimates.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows. It needs only the modifiers' columns.

        Returns
        -------
        ndarray of shape (n_rows,)
            The predictions, in the outcome's unit.
        """
        return warned(predictions_of(self, X))

    @contained()
    def predict_arms(self, X: TableLike) -> pd.DataFrame:
        """Predict each row's expected outcome under each arm: a mean, a risk, or a survival.

        The columns differ by exactly `predict`, and stay within the outcome's range. Only an effect
        that is itself out of range cannot do both. The first call fits a model for each arm.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows. It needs only the modifiers' columns.

        Returns
        -------
        DataFrame
            A column for each arm, labelled as the rows of `arm_means`, with the control first.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from orthocate import AutoLearner
        >>> rng = np.random.default_rng(0)
        >>> X, treated = pd.DataFrame({"frail": [0, 1] * 1000}), rng.binomial(1, 0.5, 2000)
        >>> died = rng.random(2000) < (0.2 + 0.4 * X["frail"]) / (1 + treated)
        >>> learner = AutoLearner(random_state=0).fit(X, died, treatment=treated)
        >>> learner.predict_arms({"frail": [0, 1]}).round(1).to_numpy().tolist()
        [[0.2, 0.1], [0.6, 0.3]]
        """
        record, arms = record_of(self, rows=False), None
        if isinstance(record, Contrasts):
            record = record.between(1, 0)
        elif len(arms := record.estimand.arms) == 1:
            raise ValueError("This learner is of one arm, and predict gives that arm's outcome.")
        modifiers, (outcomes, found) = read_modifiers(self, X), arm_outcomes_of(record)
        assert outcomes is not None
        return warned((outcomes.table(modifiers, arms), [*modifiers.findings, *found]))

    @property
    def modifiers_(self) -> list[Hashable]:
        """The modifiers' names."""
        return record_of(self, rows=False).predictor.modifiers.names

    @property
    def ensembles_(self) -> pd.DataFrame:
        """The risks and weights in every ensemble that the fit made."""
        return record_of(self, rows=False).ensembles

    @property
    def findings_(self) -> pd.DataFrame:
        """What the checks found in the fit: a table of `kind`, `severity`, `columns`, `message`.

        The severity is "note", "caution" or "undermines". All but the notes were given as warnings.
        """
        return tabulate_findings(findings_of(record_of(self, rows=False)))

    def __sklearn_is_fitted__(self) -> bool:
        return "_record" in vars(self)


def estimand_of(learner: CausalLearner) -> ArmEstimand:
    return learner._estimand()


def plan_of(learner: CausalLearner) -> Plan:
    return Plan.of(learner.get_params(deep=False), type(learner).__name__)


def record_of(learner: CausalLearner, *, rows: bool = True) -> Any:
    """What fitting gave. `rows` says that the caller needs the training rows."""
    check_is_fitted(learner)
    if rows and has_forgotten(learner._record):
        raise NoDataError(
            "This needs the training rows, but the learner was saved with include_data=False. It "
            "can still predict. For anything else, use the original or fit it again."
        )
    return learner._record


def read_modifiers(learner: CausalLearner, X: TableLike) -> toolkit.Table:
    """The modifiers of new rows."""
    return record_of(learner, rows=False).predictor.read(X, type(learner).__name__)


def predictions_of(learner: CausalLearner, X: TableLike) -> Found[Array]:
    modifiers = read_modifiers(learner, X)
    return record_of(learner, rows=False).predictor.predict(modifiers), list(modifiers.findings)


def fit_rows(learner: CausalLearner, rows: Rows, nuisances: pd.DataFrame | None = None) -> Any:
    return learner._fit_rows(rows, nuisances)


@contained()
def fit_record(
    learner: CausalLearner, X: TableLike, y: ArrayLike, nuisances: pd.DataFrame | None, **given: Any
) -> Any:
    """A public `fit`, whose other arguments are `given`: read, fit, examine and warn."""
    missing_outcome = getattr(learner, "missing_outcome", "refuse")
    coding = EventCoding.of(getattr(learner, "cause", None), getattr(learner, "censored", 0))
    given["horizon"] = getattr(learner, "horizon", None)
    rows = read_rows(X, y, missing_outcome=missing_outcome, coding=coding, **given)
    toolkit.check_alignment(X=X, y=y, nuisances=nuisances)
    record = examined(fit_rows(learner, rows, nuisances), rows.findings)
    warn(findings_of(record))
    return record


_Learner = TypeVar("_Learner", bound=CausalLearner)


def adopt(learner: _Learner, record: Any) -> _Learner:
    """Give the learner this record, which makes it a fitted one, and return it."""
    learner._record = record
    return learner


@toolkit.without_data.register
def _without_rows(learner: CausalLearner) -> CausalLearner:
    # The parameters can hold a fold for every row, a frame, or a model that was fitted before.
    blank = toolkit.without_data.dispatch(BaseEstimator)(clone(learner))
    if isinstance(blank.modifiers, pd.DataFrame):
        blank.modifiers = list(blank.modifiers)
    if not learner.__sklearn_is_fitted__():
        return blank
    return adopt(blank, forget_rows(learner._record, spread_of))


def explain_absence(learner: CausalLearner, name: str, cure: str) -> Any:
    """For `__getattr__`: what only the two-arm score learners have is refused with the reason."""
    if name in _ONLY_ON_SCORE_LEARNERS and not hasattr(type(learner), name):
        raise AttributeError(f"{type(learner).__name__} has no {name}. {cure}")
    return object.__getattribute__(learner, name)
