"""Cross-validating the whole Super Learner procedure."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from superlearn._docstrings import shared_parameters
from superlearn._findings import warn
from superlearn._inputs.folds import derive_seed, make_folds, read_seed
from superlearn._inputs.sample import Sample, read_sample
from superlearn._inputs.vectors import check_alignment
from superlearn._parallel.contained import contained
from superlearn._sampling.sampling import Sampling
from superlearn._stack.jobs import Ensemble, Fit, Job, fit_jobs
from superlearn._stack.library import RESERVED
from superlearn._stack.losses import ROW_LOSSES, auc_with_influence
from superlearn._stack.stack import no_rows, predictions_frame
from superlearn._types import Array, Folds, Loss, Seed, TableLike
from superlearn.learners._base import Classifier
from superlearn.plots import plot_risks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class CrossValidation:
    """The result of `cross_validate`.

    Attributes
    ----------
    predictions : DataFrame
        Every row's held-out prediction by the "ensemble", by the "discrete" Super Learner (each
        fold's best single learner, as judged without that fold) and by each learner.
    weights : DataFrame
        The ensemble's weights, with a row per outer fold and a column per learner.
    best : Series
        The name of each outer fold's best learner.
    folds : ndarray of shape (n_rows,)
        Each row's outer fold.
    loss : str
        The loss that `summary` and `plot` use by default.
    """

    predictions: pd.DataFrame
    weights: pd.DataFrame
    best: pd.Series
    folds: Array
    loss: Loss
    _target: Array
    _weight: Array
    _groups: Array | None

    def summary(self, loss: Loss | None = None) -> pd.DataFrame:
        """Tabulate the risks of the ensemble, of the discrete Super Learner and of each learner.

        Squared error and log loss are weighted means over all rows; the AUC is the mean of the
        folds' own. Standard errors treat the fitted models as fixed, and cluster by group.

        Parameters
        ----------
        loss : {"squared_error", "log_loss", "auc"}, optional
            By default, the one given to `cross_validate`.

        Returns
        -------
        DataFrame
            By learner: `risk` (for "auc", the AUC itself), `std_error`, and the `min` and `max` of
            the folds' risks. A learner that failed in any fold has NaN.
        """
        loss = self.loss if loss is None else loss
        _check_loss(loss, classify=bool(np.isin(self._target, (0, 1)).all()))
        names = [*RESERVED, *self.weights.columns]
        rows = [self._measure(loss, self.predictions[name].to_numpy()) for name in names]
        columns = ["risk", "std_error", "min", "max"]
        return pd.DataFrame(rows, index=pd.Index(names, name="learner"), columns=columns)

    def _measure(self, loss: Loss, prediction: Array) -> list[float]:
        """One row of the summary."""
        if np.isnan(prediction).any():
            return [np.nan] * 4
        target, weight = self._target, self._weight
        tests = [self.folds == fold for fold in np.unique(self.folds[weight > 0])]
        if loss == "auc":
            by_fold, influence = _auc_by_fold(target, prediction, weight, tests)
            risk = np.mean(by_fold)
        else:
            row_loss = ROW_LOSSES[loss](target, prediction)
            by_fold = [np.average(row_loss[test], weights=weight[test]) for test in tests]
            risk = np.average(row_loss, weights=weight)
            influence = weight * (row_loss - risk) / weight.sum()
        std_error = np.sqrt(Sampling(weight, self._groups).covariance(influence))
        return [float(risk), float(std_error), min(by_fold), max(by_fold)]

    @shared_parameters
    def plot(self, loss: Loss | None = None, ax: Axes | None = None) -> Axes:
        """Draw each risk with its 95% interval.

        Parameters
        ----------
        loss : {"squared_error", "log_loss", "auc"}, optional
            By default, the one given to `cross_validate`.
        {ax}

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        ax = plot_risks(self.summary(loss), ax=ax)
        labels = {"auc": "AUC", "log_loss": "log loss", "squared_error": "squared error"}
        ax.set_xlabel(f"Cross-validated {labels[loss or self.loss]}, 95% interval")
        return ax

    def __repr__(self) -> str:
        return f"Cross-validated {self.loss}, {len(self.weights)} folds\n{self.summary()}"


class SummarisedCrossValidation(CrossValidation):
    """A `CrossValidation` with its summaries and weights, but no rows, for `without_data`."""

    _summaries: dict[str, pd.DataFrame]

    def __init__(self, whole: CrossValidation) -> None:
        summaries = {}
        for loss in get_args(Loss):
            with suppress(ValueError):  # not every outcome has every loss
                summaries[loss] = whole.summary(loss)
        # Through vars, since the class is frozen.
        vars(self).update(weights=whole.weights.copy(), best=whole.best.copy())
        vars(self).update(loss=whole.loss, _summaries=summaries)

    def __getattr__(self, name: str) -> NoReturn:
        raise no_rows(name) if name in ("predictions", "folds") else AttributeError(name)

    def summary(self, loss: Loss | None = None) -> pd.DataFrame:
        """The stored table for this loss. See `CrossValidation.summary`."""
        loss = self.loss if loss is None else loss
        if loss not in self._summaries:
            raise ValueError(f"loss must be one of {list(self._summaries)} here, not {loss!r}.")
        return self._summaries[loss].copy()


def _auc_by_fold(
    target: Array, prediction: Array, weight: Array, tests: list[Array]
) -> tuple[list[float], Array]:
    """The AUC of each fold that holds two classes, and each row's influence on their mean."""
    areas, influence = [], np.zeros(len(weight))
    for test in tests:
        area, influence[test] = auc_with_influence(target[test], prediction[test], weight[test])
        if not np.isnan(area):
            areas.append(area)
    if not areas:
        raise ValueError("No fold holds two classes, so there is no AUC. Use fewer folds.")
    return areas, influence / len(areas)


def _check_loss(loss: str, *, classify: bool) -> None:
    """Refuse an unknown loss, or one for classes if the outcome is continuous."""
    allowed = list(get_args(Loss)) if classify else ["squared_error"]
    if loss not in allowed:
        raise ValueError(f"For this outcome loss must be one of {allowed}, not {loss!r}.")


@shared_parameters
def cross_validate(
    estimator: Ensemble,
    X: TableLike,
    y: ArrayLike,
    *,
    cv: Folds = 10,
    loss: Loss = "squared_error",
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: bool = False,
) -> CrossValidation:
    """Estimate an ensemble's risk by nested cross-validation: R's `CV.SuperLearner`.

    The whole ensemble, its weights included, is refitted without each outer fold.

    Parameters
    ----------
    estimator : SuperLearnerRegressor or SuperLearnerClassifier
        It need not be fitted, and is not changed. Its own `cv` gives the inner folds. Its `n_jobs`,
        `random_state` and `verbose` apply where they are not given here.
    {X, y}
    cv : int, splitter, or one fold label per row, default=10
        The outer folds.
    loss : {"squared_error", "log_loss", "auc"}, default="squared_error"
        What the result reports by default. The last two need a classifier.
    {sample_weight, groups, n_jobs, random_state, verbose}

    Returns
    -------
    CrossValidation
        The held-out predictions and each fold's weights, with `summary()` and `plot()`.

    Examples
    --------
    >>> import numpy as np
    >>> from superlearn import SuperLearnerRegressor, cross_validate
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 2))
    >>> y = 3 * X[:, 0] + rng.normal(size=200)
    >>> model = SuperLearnerRegressor(["glm", "mean"], cv=5)
    >>> result = cross_validate(model, X, y, cv=5, random_state=0)
    >>> result.summary()["risk"].round().to_dict()
    {'ensemble': 1.0, 'discrete': 1.0, 'glm': 1.0, 'mean': 9.0}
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
    with contained():
        check_alignment(X=X, cv=cv)
        sample, found = read_sample(X, y, sample_weight, groups, classify=classify)
        seed = read_seed(estimator.random_state if random_state is None else random_state)
        folds = make_folds(cv, sample.strata, sample.groups, derive_seed(seed, 2), sample.y)
        jobs = [
            Job(
                name="the ensemble",
                model=estimator,
                sample=sample,
                seed=derive_seed(seed, 3, fold),
                rows=np.flatnonzero(folds != fold),
                queries=((sample.table, np.flatnonzero(folds == fold)),),
            )
            for fold in range(folds.max() + 1)
        ]
        fits = fit_jobs(
            jobs,
            n_jobs=estimator.n_jobs if n_jobs is None else n_jobs,
            progress="Cross-validation" if verbose or estimator.verbose else None,
        )
    warn([*found, *(finding for fit in fits for finding in fit.findings)])
    return _collect(fits, sample, folds, loss)


def _collect(fits: list[Fit], sample: Sample, folds: Array, loss: Loss) -> CrossValidation:
    """Put the outer folds' predictions and weights together into one result."""
    stacks = [fit._model for fit in fits]
    names = [*RESERVED, *stacks[0].names]
    best = [stack.risks.idxmin() for stack in stacks]
    held_out = np.empty((*sample.target.shape, len(names)))
    for fold, (fit, stack) in enumerate(zip(fits, stacks, strict=True)):
        library = stack.with_failures(fit._library_answers[0])
        discrete = library[..., [stack.names.index(best[fold])]]
        ensemble = fit.answers[0][..., None]
        held_out[folds == fold] = np.concatenate([ensemble, discrete, library], axis=-1)
    index = pd.RangeIndex(len(fits), name="fold")
    return CrossValidation(
        predictions=predictions_frame(held_out, names, sample.table.index, sample.classes),
        weights=pd.DataFrame([stack.weights for stack in stacks]).set_axis(index),
        best=pd.Series(best, index=index, name="best"),
        folds=folds,
        loss=loss,
        _target=sample.target,
        _weight=sample.weight,
        _groups=sample.groups,
    )
