"""The two Super Learner estimators."""

from __future__ import annotations

import copy
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from superlearn._adapters.adapter import Adapted
from superlearn._docstrings import share_parameters
from superlearn._findings import warn
from superlearn._inputs.folds import read_seed
from superlearn._inputs.sample import read_sample
from superlearn._inputs.table import Table
from superlearn._inputs.vectors import check_alignment
from superlearn._parallel.contained import contained
from superlearn._stack.checks import check_missed_parts
from superlearn._stack.jobs import Ensemble, Job, fit_jobs
from superlearn._stack.metalearners import check_metalearner
from superlearn._stack.stack import Stack, predictions_frame
from superlearn._types import Array, Folds, Library, Metalearner, Seed, TableLike
from superlearn.learners._base import Classifier, Regressor

_shared_parameters = share_parameters("""
library : "paper", "fast", "best", or a list of names, estimators and (name, estimator) pairs
    The learners: R's `SL.library`. "paper" is a GLM, ranger, glmnet and xgboost. "fast" is the
    mean, the lasso, the hinge lasso, extra trees and boosting. "best" adds adaptive splines, two
    kernel learners and two patient boosters, and takes 5 to 20 times as long. A dict names its
    learners. The built-in names are "mean", "glm", "glmnet", "ridge", "elastic_net", "ranger",
    "xgboost", "lasso", "hinge_lasso", "extra_trees", "boosting", "adaptive_splines", "kernel",
    "relevance_kernel", "patient_boosting", "deep_boosting", "poisson", "gamma", "tweedie", "gam",
    "glm_interaction", "knn", "svm" and "nnet".
cv : int, splitter, or one fold label per row
    The folds: R's `cvControl`. None means 10, or 5 for "fast" and "best".
""")


@dataclass(repr=False, eq=False)
class _SuperLearner(Ensemble):
    """What the regressor and the classifier share: all but their way of predicting."""

    library: Library = "paper"
    _: KW_ONLY
    metalearner: Metalearner | None = None
    cv: Folds | None = None
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: bool = False

    @_shared_parameters
    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit every learner on every training split and on all rows, then find their weights.

        Parameters
        ----------
        {X, y, sample_weight, groups}

        Returns
        -------
        self
            The fitted ensemble.
        """
        with contained():
            check_alignment(X=X, cv=self.cv)
            classify = isinstance(self, Classifier)
            sample, found = read_sample(X, y, sample_weight, groups, classify=classify)
            job = Job(type(self).__name__, self, sample, read_seed(self.random_state))
            progress = "Super Learner" if self.verbose else None
            (fit,) = fit_jobs([job], n_jobs=self.n_jobs, progress=progress)
        warn([*found, *fit.findings])
        self._remember_inputs(sample)
        self._index = sample.table.index
        self._adopt(fit._model)
        return self

    def _adopt(self, stack: Stack) -> None:
        """Keep this stack, and set the fitted attributes from it."""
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
        """The learners' predictions as a table, with NaN for those that failed."""
        classes = getattr(self, "classes_", None)
        return predictions_frame(self._stack.with_failures(Z), self._stack.names, index, classes)

    def _predict_table(self, table: Table) -> Array:
        return self._stack._predict_table(table)

    @_shared_parameters
    def predict_library(self, X: TableLike) -> pd.DataFrame:
        """Predict with each learner on its own.

        Parameters
        ----------
        {X}

        Returns
        -------
        DataFrame
            A column per learner: its prediction, or its probability of the second class. Beyond two
            classes there is a column per learner and class. Failed learners give NaN.
        """
        with contained():
            table = self._read(X)
            Z = self._stack.predict_library(table)
        warn(table.findings)
        return self._frame(Z, table.index)

    def reweight(self, metalearner: Metalearner) -> Self:
        """Combine the same learners by another metalearner, without refitting any of them.

        Parameters
        ----------
        metalearner : str, function or estimator
            As for the constructor, but not None.

        Returns
        -------
        SuperLearnerRegressor or SuperLearnerClassifier
            A fitted copy, which shares its learners with this one. This one is unchanged.
        """
        check_is_fitted(self)
        weighted = bool(np.ptp(self._stack.with_rows("reweight").weight) > 0)
        check_metalearner(metalearner, classify=self._stack.classify, weighted=weighted)
        with contained():
            found = check_missed_parts("The metalearner", metalearner, weighted, self._stack.groups)
            stack, further = self._stack.reweight(metalearner)
        warn(found + further)
        other = copy.copy(self)
        other.metalearner = metalearner
        other._adopt(stack)
        return other

    def summary(self) -> pd.DataFrame:
        """Tabulate the learners' cross-validated risks and their weights.

        Returns
        -------
        DataFrame
            By learner: `cv_risk` and `weight`. If any learner failed, `failure` gives the reason.
        """
        check_is_fitted(self)
        return self._stack.summary()


@_shared_parameters
class SuperLearnerRegressor(_SuperLearner, Regressor):
    """Weights a library of learners to minimise cross-validated squared error.

    R's `SuperLearner(family = gaussian())`.

    Parameters
    ----------
    {library}
    metalearner : {"nnls", "cc_ls", "discrete"}, function or estimator, optional
        How the learners are combined: R's `method`. "nnls" is non-negative least squares, rescaled
        to sum to 1; "cc_ls" is the convex combination with least squared error; "discrete" picks
        the best learner. A function maps the out-of-fold predictions, y and the rows' weights to a
        weight per learner. An estimator predicts y from the learners' predictions. None means
        "nnls", or "cc_ls" for "fast" and "best".
    {cv, n_jobs, random_state, verbose}

    Attributes
    ----------
    weights_ : Series
        Each learner's weight in the ensemble.
    cv_risk_ : Series
        Each learner's weighted mean squared error, out of fold.
    cv_predictions_ : DataFrame
        Each learner's out-of-fold predictions.
    failures_ : dict
        The reason why each dropped learner failed.
    learners_ : dict
        The learners that did not fail, by name, fitted on all rows.
    folds_ : ndarray of shape (n_rows,)
        Each row's fold.

    Examples
    --------
    >>> import numpy as np
    >>> from superlearn import SuperLearnerRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 2))
    >>> y = 3 * X[:, 0] + rng.normal(size=200)
    >>> model = SuperLearnerRegressor(["glm", "mean"], random_state=0).fit(X, y)
    >>> model.summary().round()
             cv_risk  weight
    learner
    glm          1.0     1.0
    mean         9.0     0.0
    >>> model.predict([[1, 0], [2, 0]]).round().tolist()
    [3.0, 6.0]
    """


@_shared_parameters
class SuperLearnerClassifier(_SuperLearner, Classifier):
    """Weights a library's class probabilities, for two or more classes with any labels.

    R's `SuperLearner(family = binomial())`. A count of folds is stratified by class.

    Parameters
    ----------
    {library}
    metalearner : str, function or estimator, optional
        How the learners are combined: R's `method`. Those of `SuperLearnerRegressor` work on the
        probabilities. "nnloglik" (non-negative weights) and "cc_nloglik" (a convex combination)
        maximise the likelihood, on the scale of the log odds. "auc" maximises the AUC. None means
        "nnls", or "cc_ls" for "fast" and "best".
    {cv, n_jobs, random_state, verbose}

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted.
    weights_ : Series
        Each learner's weight in the ensemble.
    cv_risk_ : Series
        Each learner's loss, out of fold: the log loss with "nnloglik" and "cc_nloglik", one minus
        the AUC with "auc", and otherwise the squared error of the probabilities.
    cv_predictions_ : DataFrame
        Each learner's out-of-fold probabilities, laid out like `predict_library`.
    failures_ : dict
        The reason why each dropped learner failed.
    learners_ : dict
        The learners that did not fail, by name, fitted on all rows.
    folds_ : ndarray of shape (n_rows,)
        Each row's fold.

    Examples
    --------
    >>> import numpy as np
    >>> from superlearn import SuperLearnerClassifier
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 2))
    >>> y = np.where(2 * X[:, 0] + rng.logistic(size=200) > 0, "ill", "well")
    >>> model = SuperLearnerClassifier(["glm", "mean"], random_state=0).fit(X, y)
    >>> model.predict([[2, 0], [-2, 0]]).tolist()
    ['ill', 'well']
    >>> model.weights_.round().to_dict()
    {'glm': 1.0, 'mean': 0.0}
    """
