"""The two Super Learner estimators."""

import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from superlearn._adapters.adapter import Adapted
from superlearn._inputs.folds import read_seed
from superlearn._inputs.sample import read_sample
from superlearn._inputs.table import Table
from superlearn._inputs.vectors import check_alignment
from superlearn._notices import once_each
from superlearn._parallel.threads import one_thread
from superlearn._stack.checks import warn_of_missed_parts
from superlearn._stack.jobs import Ensemble, Job, fit_jobs
from superlearn._stack.metalearners import check_metalearner
from superlearn._stack.stack import Stack, predictions_frame
from superlearn._types import Array
from superlearn.learners._base import Classifier, Regressor


@dataclass(repr=False, eq=False)
class _SuperLearner(Ensemble):
    library: Any = "paper"
    _: KW_ONLY
    metalearner: Any = None
    cv: Any = None
    n_jobs: int | None = None
    random_state: Any = None
    verbose: bool = False

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit every learner on every training split and on all rows, then find their weights.

        Rows with the same value of `groups` stay in one fold, at every level.
        """
        with once_each():
            check_alignment(X=X, cv=self.cv)
            sample = read_sample(X, y, sample_weight, groups, classify=isinstance(self, Classifier))
            job = Job(type(self).__name__, self, sample, read_seed(self.random_state))
            progress = "Super Learner" if self.verbose else None
            (fit,) = fit_jobs([job], n_jobs=self.n_jobs, progress=progress)
        self._remember_inputs(sample)
        self._index = sample.table.index
        self._adopt(fit._model)
        return self

    def _adopt(self, stack: Stack) -> None:
        self._stack = stack
        self.weights_ = stack.weights
        self.cv_risk_ = stack.risks
        self.failures_ = stack.failures
        self.learners_ = {
            name: model.estimator if isinstance(model, Adapted) else model
            for name, model in stack.models.items()
        }

    @property
    def folds_(self) -> Array:
        """Each training row's fold."""
        check_is_fitted(self)
        return self._stack.with_rows("folds_").folds

    @property
    def cv_predictions_(self) -> pd.DataFrame:
        """Each learner's out-of-fold predictions, laid out like `predict_library`."""
        check_is_fitted(self)
        return self._frame(self._stack.with_rows("cv_predictions_").Z, self._index)

    def _frame(self, Z: Array, index: pd.Index) -> pd.DataFrame:
        classes = getattr(self, "classes_", None)
        return predictions_frame(self._stack.with_failures(Z), self._stack.names, index, classes)

    def _predict_table(self, table: Table) -> Array:
        return self._stack._predict_table(table)

    def predict_library(self, X: Any) -> pd.DataFrame:
        """One column per learner: its prediction, or its probability of the second class.

        Beyond two classes there is a column per learner and class. Failed learners give NaN.
        """
        with once_each(), one_thread():
            table = self._read(X)
            Z = self._stack.predict_library(table)
        return self._frame(Z, table.index)

    def reweight(self, metalearner: Any) -> Self:
        """A fitted copy that combines the same learners by another metalearner, refitting none."""
        check_is_fitted(self)
        weighted = bool(np.ptp(self._stack.with_rows("reweight").weight) > 0)
        check_metalearner(metalearner, classify=self._stack.classify, weighted=weighted)
        with once_each():
            warn_of_missed_parts("The metalearner", metalearner, weighted, self._stack.groups)
        other = copy.copy(self)
        other.metalearner = metalearner
        with one_thread():
            other._adopt(self._stack.reweight(metalearner))
        return other

    def summary(self) -> pd.DataFrame:
        """Each learner's cross-validated risk and weight, and the reason if it failed."""
        check_is_fitted(self)
        return self._stack.summary()


class SuperLearnerRegressor(_SuperLearner, Regressor):
    """Weights a library of learners to minimise cross-validated squared error.

    R's `SuperLearner(family = gaussian())`.

    Parameters
    ----------
    library : "paper", "fast", or a list of names, estimators and (name, estimator) pairs
        R's `SL.library`.
    metalearner : "nnls", "cc_ls", "discrete", a function or an estimator
        R's `method`. A function maps `(Z, y, sample_weight)` to a weight per learner. None means
        "nnls", or "cc_ls" for the fast library.
    cv : count, splitter, or one fold label per row
        R's `cvControl`. None means 10 folds, or 5 for the fast library.
    n_jobs : int, optional
        The most threads or processes to use; -1 means all cores. It never changes the result.
    random_state : int or generator, optional
        Fixes the folds and every learner that has no seed of its own.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    weights_, cv_risk_ : Series
        By learner. The risk is the weighted mean of the metalearner's loss, out of fold.
    failures_ : dict
        The reason why each dropped learner failed.
    learners_ : dict
        The other learners, fitted on all rows.
    folds_ : array
        Each row's fold.
    """


class SuperLearnerClassifier(_SuperLearner, Classifier):
    """Weights a library's class probabilities, for two or more classes with any labels.

    R's `SuperLearner(family = binomial())`. Parameters and attributes are those of
    `SuperLearnerRegressor`. Folds are stratified, and `metalearner` may also be "nnloglik" or
    "cc_nloglik" (`cv_risk_` is then the log loss) or "auc" (one minus the AUC).
    """
