"""Cross-validating the whole Super Learner procedure."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from superlearn._inputs.folds import derive_seed, make_folds, read_seed
from superlearn._inputs.sample import Sample, read_sample
from superlearn._inputs.vectors import check_alignment
from superlearn._notices import once_each
from superlearn._stack.jobs import Ensemble, Job, fit_jobs
from superlearn._stack.library import RESERVED
from superlearn._stack.losses import ROW_LOSSES, auc_with_influence
from superlearn._stack.stack import no_rows, predictions_frame
from superlearn._types import Array
from superlearn.learners._base import Classifier
from superlearn.plots import plot_risks


@dataclass(frozen=True, repr=False)
class CrossValidation:
    """The result of `cross_validate`.

    `predictions` holds every row's held-out prediction by the "ensemble", by the "discrete" Super
    Learner (each fold's best single learner, as judged without that fold) and by each learner.
    `weights` has a row of ensemble weights per fold, and `best` names each fold's best learner.
    """

    predictions: pd.DataFrame
    weights: pd.DataFrame
    best: pd.Series
    folds: Array
    loss: str
    _target: Array
    _weight: Array
    _groups: Array | None

    def summary(self, loss: str | None = None) -> pd.DataFrame:
        """Each row's `risk` (for "auc", the AUC), `std_error`, and `min` and `max` over folds.

        Squared error and log loss are weighted means over all rows; the AUC is the mean of the
        folds' own. Standard errors treat the fitted models as fixed, and cluster by group.
        """
        loss = self.loss if loss is None else loss
        _check_loss(loss, classify=bool(np.isin(self._target, (0, 1)).all()))
        names = [*RESERVED, *self.weights.columns]
        rows = [self._measure(loss, self.predictions[name].to_numpy()) for name in names]
        columns = ["risk", "std_error", "min", "max"]
        return pd.DataFrame(rows, index=pd.Index(names, name="learner"), columns=columns)

    def _measure(self, loss: str, prediction: Array) -> tuple[Any, ...]:
        if np.isnan(prediction).any():
            return (np.nan,) * 4
        weight = self._weight
        tests = [self.folds == fold for fold in np.unique(self.folds[weight > 0])]
        if loss == "auc":
            by_fold, influence = np.zeros(len(tests)), np.zeros(len(weight))
            for fold, test in enumerate(tests):
                parts = (self._target[test], prediction[test], weight[test])
                by_fold[fold], influence[test] = auc_with_influence(*parts)
            by_fold = by_fold[~np.isnan(by_fold)]
            if not len(by_fold):
                raise ValueError("No fold holds two classes, so there is no AUC. Use fewer folds.")
            risk, influence = by_fold.mean(), influence / len(by_fold)
        else:
            row_loss = ROW_LOSSES[loss](self._target, prediction)
            by_fold = np.array([np.average(row_loss[t], weights=weight[t]) for t in tests])
            risk = np.average(row_loss, weights=weight)
            influence = weight * (row_loss - risk) / weight.sum()
        clusters = np.arange(len(weight)) if self._groups is None else self._groups
        units, totals = len(np.unique(clusters[weight > 0])), np.bincount(clusters, influence)
        return risk, np.sqrt(totals @ totals * units / (units - 1)), by_fold.min(), by_fold.max()

    def plot(self, loss: str | None = None, ax: Any = None) -> Any:
        """Draw each risk with its 95% interval, and return the axes."""
        ax = plot_risks(self.summary(loss), ax=ax)
        labels = {"auc": "AUC", "log_loss": "log loss", "squared_error": "squared error"}
        ax.set_xlabel(f"Cross-validated {labels[loss or self.loss]}, 95% interval")
        return ax

    def __repr__(self) -> str:
        return f"Cross-validated {self.loss}, {len(self.weights)} folds\n{self.summary()}"


class SummarisedCrossValidation(CrossValidation):
    """A `CrossValidation` with its summaries and weights, but no rows."""

    _summaries: dict[str, pd.DataFrame]

    def __init__(self, whole: CrossValidation) -> None:
        summaries = {}
        for loss in (*ROW_LOSSES, "auc"):
            with suppress(ValueError):  # not every outcome has every loss
                summaries[loss] = whole.summary(loss)
        by_fold = {"weights": whole.weights.copy(), "best": whole.best.copy()}
        vars(self).update(by_fold, loss=whole.loss, _summaries=summaries)

    def __getattr__(self, name: str) -> Any:
        raise no_rows(name) if name in ("predictions", "folds") else AttributeError(name)

    def summary(self, loss: str | None = None) -> pd.DataFrame:
        loss = self.loss if loss is None else loss
        if loss not in self._summaries:
            raise ValueError(f"loss must be one of {list(self._summaries)} here, not {loss!r}.")
        return self._summaries[loss].copy()


def _check_loss(loss: str, *, classify: bool) -> None:
    allowed = ["squared_error", "log_loss", "auc"] if classify else ["squared_error"]
    if loss not in allowed:
        raise ValueError(f"For this outcome loss must be one of {allowed}, not {loss!r}.")


def cross_validate(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    cv: Any = 10,
    loss: str = "squared_error",
    sample_weight: Any = None,
    groups: Any = None,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: bool = False,
) -> CrossValidation:
    """The honest risk of an ensemble, refitted whole in each outer fold: R's `CV.SuperLearner`.

    `cv` gives the outer folds; the estimator's own `cv` gives the inner ones. `loss` is
    "squared_error", "log_loss" or "auc". `n_jobs` and `random_state` default to the estimator's.
    """
    if not isinstance(estimator, Ensemble):
        raise ValueError("estimator must be a SuperLearnerRegressor or SuperLearnerClassifier.")
    if np.ndim(estimator.cv) == 1:
        raise ValueError(
            "The estimator's own cv is a label per row, which cannot split a part of the rows. "
            "Pass the labels as cross_validate's cv, and give the estimator a count."
        )
    classify = isinstance(estimator, Classifier)
    _check_loss(loss, classify=classify)
    with once_each():
        check_alignment(X=X, cv=cv)
        sample = read_sample(X, y, sample_weight, groups, classify=classify)
        seed = read_seed(estimator.random_state if random_state is None else random_state)
        folds = make_folds(cv, sample.strata, sample.groups, derive_seed(seed, 2), sample.y)
        jobs = [
            Job(
                "the ensemble",
                estimator,
                sample,
                derive_seed(seed, 3, fold),
                np.flatnonzero(folds != fold),
                ((sample.table, np.flatnonzero(folds == fold)),),
            )
            for fold in range(folds.max() + 1)
        ]
        fits = fit_jobs(
            jobs,
            n_jobs=estimator.n_jobs if n_jobs is None else n_jobs,
            progress="Cross-validation" if verbose or estimator.verbose else None,
        )
    return _collect(fits, sample, folds, loss)


def _collect(fits: list[Any], sample: Sample, folds: Array, loss: str) -> CrossValidation:
    stacks = [fit._model for fit in fits]
    names, target = [*RESERVED, *stacks[0].names], sample.target
    best = [stack.risks.idxmin() for stack in stacks]
    held_out = np.empty((*target.shape, len(names)))
    for fold, (fit, stack) in enumerate(zip(fits, stacks, strict=True)):
        library = stack.with_failures(fit._library_answers[0])
        overall = np.stack([fit.answers[0], library[..., stack.names.index(best[fold])]], axis=-1)
        held_out[folds == fold] = np.concatenate([overall, library], axis=-1)
    index = pd.RangeIndex(len(fits), name="fold")
    return CrossValidation(
        predictions_frame(held_out, names, sample.table.index, sample.classes),
        pd.DataFrame([stack.weights for stack in stacks]).set_axis(index),
        pd.Series(best, index=index, name="best"),
        folds,
        loss,
        target,
        sample.weight,
        sample.groups,
    )
