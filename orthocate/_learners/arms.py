"""The learner of several arms, and its pairs."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import pandas as pd

from orthocate._estimands.base import Estimand
from orthocate._estimands.weights import resolve
from orthocate._fitting.contrasts import Contrasts, fit_contrasts
from orthocate._inference.intervals import means, projections
from orthocate._inference.intervals.survival_curves import survival_curves
from orthocate._inputs.arguments import read_choice
from orthocate._inputs.reading import read_rows
from orthocate._inputs.treatment import arm_code
from orthocate._learners.base import (
    CausalLearner,
    adopt,
    explain_absence,
    plan_of,
    record_of,
    warns_once,
)
from orthocate._learners.findings import with_findings
from orthocate._learners.scored import ScoreLearner, is_pooled
from orthocate._learners.survival import survival_estimand
from superlearn import toolkit


@dataclass(repr=False, eq=False)
class MultiArmLearner(CausalLearner):
    """Learns each arm's effect against a control, all in one population, so that they add up.

    Parameters
    ----------
    control : label
        The value of the treatment that the others are compared with.
    weight : "uniform" or "overlap"
        Everyone, or those for whom every arm is plausible: λ = 1 / Σ 1/π over the arms.
    propensity_model : classifier, optional
        It must predict as many classes as there are arms.
    horizon : float, optional
        For a censored time: `fit` then takes `event`, and `estimand`, `censoring_model` and
        `n_intervals` are `SurvivalLearner`'s.

    The other parameters are `WeightedLearner`'s, with `library` "fast" by default. With two arms it
    is `DRLearner` or `RLearner`.
    """

    control: Any
    _: KW_ONLY
    weight: str = "uniform"
    library: Any = "fast"
    propensity_model: Any = None
    outcome_model: Any = None
    cv: Any = None
    calibrate: bool | None = None
    n_repeats: int = 1
    outcome_fit: str = "pooled"
    effect_fit: str = "pooled"
    clip: float = 1e-6
    missing_outcome: str = "refuse"
    observation_model: Any = None
    horizon: float | None = None
    estimand: str = "survival"
    censoring_model: Any = None
    n_intervals: int = 10

    def _estimand(self) -> Estimand:
        weight = resolve(read_choice("weight", self.weight, "uniform", "overlap"))
        if self.horizon is None:
            return Estimand(weight, pooled=is_pooled(self.outcome_fit))
        return survival_estimand(self, (0, 1))

    @warns_once
    def fit(
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        event: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
        propensity: Any = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """As for the two-arm learners, but `treatment` may have any labels.

        `propensity` gives a trial's design by label, as `{"a": 0.5, "b": 0.25, "c": 0.25}`, or as a
        frame with a column for each arm.
        """
        if self.control is None:
            raise ValueError("control must be the label of the arm to compare the others with.")
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        given |= {"event": event, "missing_outcome": self.missing_outcome, "control": self.control}

        def fit() -> Contrasts:
            rows = read_rows(X, y, treatment=treatment, **given)
            toolkit.check_alignment(X=X, y=y, nuisances=nuisances)
            return fit_contrasts(self._estimand(), rows, plan_of(self), nuisances)

        return adopt(self, with_findings(fit))

    @property
    def arms_(self) -> list[Any]:
        """The arms' labels, with the control first."""
        return list(record_of(self, rows=False).labels)

    @property
    def nuisances_(self) -> pd.DataFrame:
        """Each training row's fold and nuisances, which are numbered as in `arms_`."""
        return record_of(self).pairs[0].nuisances

    @warns_once
    def predict(self, X: Any) -> pd.DataFrame:  # type: ignore[override]
        """Each row's effects against the control: a column for each other arm."""
        record = record_of(self, rows=False)
        table = record.predictor.read(X, type(self).__name__)
        effects = zip(record.labels[1:], record.pairs, strict=True)
        return pd.DataFrame({arm: p.predictor.predict(table) for arm, p in effects}, table.index)

    @warns_once
    def arm_means(self, *, level: float = 0.95) -> pd.DataFrame:
        """The target population's mean outcome under each arm: a table of estimates."""
        return means.arm_means(record_of(self).pairs[0], range(len(self.arms_)), level)

    @warns_once
    def average_effects(self, scale: str = "difference", *, level: float = 0.95) -> pd.DataFrame:
        """Each other arm against the control, on a scale as for `average_effect`.

        Each interval holds on its own, with no allowance for there being several.
        """
        tables = [projections.average_table(p, level, scale) for p in record_of(self).pairs]
        return pd.concat(tables).set_axis(pd.Index(self.arms_[1:], name="arm"))

    @warns_once
    def survival_curves(self, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """For a censored time, every arm's curve, as `SurvivalLearner.survival_curves` gives."""
        return survival_curves(record_of(self).pairs[0], range(len(self.arms_)), times, level)

    def __getattr__(self, name: str) -> Any:
        return explain_absence(self, name, "That is about two arms: ask it of contrast(arm).")

    def contrast(self, arm: Any, against: Any = None) -> "Contrast":
        """`arm` minus `against` (default: the control), as a fitted two-arm learner.

        It describes everyone in the target population, not only those who got one of the two.
        """
        labels = self.arms_
        against = labels[0] if against is None else against
        codes = arm_code("arm", arm, labels), arm_code("against", against, labels)
        if codes[0] == codes[1]:
            raise ValueError(f"The arm {arm!r} cannot be compared with itself. Choose two arms.")
        accepted = Contrast(arm, against).get_params(deep=False)
        own = {name: v for name, v in self.get_params(deep=False).items() if name in accepted}
        return adopt(
            Contrast(arm, against, labels=tuple(labels), **own),
            record_of(self, rows=False).between(*codes),
        )


@dataclass(repr=False, eq=False)
class Contrast(ScoreLearner):
    """Two arms of a fitted `MultiArmLearner`. In its tables `arm` is "treated"."""

    arm: Any
    against: Any
    _: KW_ONLY
    labels: tuple[Any, ...] = ()
    outcome_model: Any = None
    censoring_model: Any = None

    def fit(self, *arguments: Any, **keywords: Any) -> Self:
        """Refuses: fit the `MultiArmLearner` instead."""
        raise ValueError("A contrast cannot be fitted. Fit its MultiArmLearner again instead.")

    @warns_once
    def survival_curves(self, times: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """For a censored time, the two arms' curves."""
        return survival_curves(record := record_of(self), record.estimand.arms, times, level)
