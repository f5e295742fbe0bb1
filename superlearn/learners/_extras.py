"""Further learners that a library can name but that have no public class.

They are put together from scikit-learn's parts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit
from sklearn.base import TransformerMixin
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer
from sklearn.svm import SVC, SVR
from sklearn.utils.validation import has_fit_parameter

from superlearn._inputs.folds import make_folds
from superlearn._inputs.memory import BYTES_PER_NUMBER, require
from superlearn._inputs.size import COPIES
from superlearn._parallel.warning_filters import ignoring
from superlearn._types import Array, Seed
from superlearn.learners._base import Classifier, Learner, Problem, Regressor, SolvedModel
from superlearn.learners._glm.unpenalised import fit_glm
from superlearn.learners._scaling import Scaling

_MOST_VALUES_KEPT_LINEAR = 4
_KNOT_QUANTILES = [0.02, 0.35, 0.65, 0.98]
_NEIGHBOURS = 10
_PLATT_FOLDS = 5


@dataclass(frozen=True)
class _Chain:
    """A model that predicts by applying one function and then another."""

    first: Callable[[Array], Array]
    then: Callable[[Array], Array]

    def predict(self, X: Array) -> Array:
        return self.then(self.first(X))


def _second_column(probabilities: Array) -> Array:
    return probabilities[:, 1]


def _glm_on(transformer: TransformerMixin, problem: Problem) -> SolvedModel:
    """Fit a GLM on the terms that the transformer makes of the columns."""
    terms = transformer.set_output(transform="default").fit_transform(problem.X)
    model = fit_glm(terms, problem.y, problem.weight, problem.binary)
    return _Chain(transformer.transform, model.predict)


def _glm_interaction(problem: Problem) -> SolvedModel:
    """Fit a GLM on the columns and the products of all their pairs."""
    n_rows, width = problem.X.shape
    require(
        COPIES * BYTES_PER_NUMBER * n_rows * width**2 / 2,
        f"The products of all pairs of {width:,} columns, on {n_rows:,} rows,",
        "Use fewer columns, or 'hinge_lasso', which chooses among the products.",
    )
    return _glm_on(PolynomialFeatures(interaction_only=True, include_bias=False), problem)


def _gam(problem: Problem) -> SolvedModel:
    """Fit an additive model: a GLM on a quadratic spline of each many-valued column."""
    steps = []
    for j, column in enumerate(problem.X.T):
        knots = np.unique(np.quantile(column, _KNOT_QUANTILES))
        if len(np.unique(column)) > _MOST_VALUES_KEPT_LINEAR and len(knots) > 1:
            spline = SplineTransformer(knots=knots[:, None], degree=2, extrapolation="linear")
            steps.append((f"spline{j}", spline, [j]))
    return _glm_on(ColumnTransformer(steps, remainder="passthrough"), problem)


def _knn(problem: Problem) -> SolvedModel:
    """Average the outcomes of the nearest neighbours, without weights."""
    return KNeighborsRegressor(min(_NEIGHBOURS, len(problem.y))).fit(problem.X, problem.y)


def _svm(problem: Problem) -> SolvedModel:
    """Fit a support vector machine with a Gaussian kernel."""
    X, y, weight = problem.X, problem.y, problem.weight
    if not problem.binary:
        regressor = SVR()
        regressor.random_state = 0  # or it draws a seed, which it never uses, from NumPy's own
        return regressor.fit(X, y, weight)
    # Platt scaling on folds of our own, since libsvm's would split groups.
    folds = make_folds(_PLATT_FOLDS, y, problem.groups, problem.seed)
    margin = np.zeros(len(y))
    for fold in np.unique(folds):
        train = folds != fold
        if np.ptp(y[train]) > 0:
            machine = SVC(random_state=0).fit(X[train], y[train], weight[train])
            margin[~train] = machine.decision_function(X[~train])
    platt = fit_glm(margin[:, None], y, weight, binary=True)
    return _Platt(SVC(random_state=0).fit(X, y, weight), platt.intercept, platt.coef[0])


@dataclass(frozen=True)
class _Platt:
    """Platt scaling: a logistic regression turns the machine's margins into probabilities."""

    machine: SVC
    intercept: float
    slope: float

    def predict(self, X: Array) -> Array:
        return expit(self.intercept + self.slope * self.machine.decision_function(X))


def _nnet(problem: Problem) -> SolvedModel:
    """Fit a small neural network with one hidden layer and a ridge penalty."""
    kind = MLPClassifier if problem.binary else MLPRegressor
    network = kind(
        hidden_layer_sizes=(8,),
        activation="tanh",
        solver="lbfgs",
        alpha=3.0,
        random_state=problem.seed,
    )
    weights = {"sample_weight": problem.weight} if _TAKES_WEIGHTS["nnet"] else {}
    with ignoring(ConvergenceWarning):  # stopping early only regularises
        network.fit(problem.X, problem.y, **weights)
    return _Chain(network.predict_proba, _second_column) if problem.binary else network


# Each gets standardised data with weights of mean one.
RECIPES: dict[str, Callable[[Problem], SolvedModel]] = {
    "glm_interaction": _glm_interaction,
    "gam": _gam,
    "knn": _knn,
    "svm": _svm,
    "nnet": _nnet,
}
# Neural nets take weights from scikit-learn 1.7.
_TAKES_WEIGHTS = {"knn": False, "nnet": has_fit_parameter(MLPRegressor, "sample_weight")}


@dataclass(frozen=True)
class _Rescaled:
    """A model of standardised data, which predicts in the original units."""

    scaling: Scaling
    model: SolvedModel

    def predict(self, X: Array) -> Array:
        return self.scaling.unscale_y(self.model.predict(self.scaling.scale_x(X, float)))


@dataclass(repr=False, eq=False)
class _Extra(Learner):
    recipe: str = "gam"
    random_state: Seed = None

    _coding = "contrasts"
    _cost = 1e-5

    def _takes_weights(self) -> bool:
        return _TAKES_WEIGHTS.get(self.recipe, True)

    def _solve(self, problem: Problem) -> SolvedModel:
        scaling = Scaling.of(problem)
        scaled = replace(
            problem,
            X=scaling.scale_x(problem.X, float),
            y=scaling.scale_y(problem.y),
            weight=problem.weight / problem.weight.mean(),
        )
        return _Rescaled(scaling, RECIPES[self.recipe](scaled))


class ExtraRegressor(_Extra, Regressor):
    """The regressor that `recipe` names among the `RECIPES`."""


class ExtraClassifier(_Extra, Classifier):
    """The classifier that `recipe` names among the `RECIPES`."""
