"""Further learners that go by name alone, put together from scikit-learn's parts."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer
from sklearn.svm import SVC, SVR
from sklearn.utils.validation import has_fit_parameter

from superlearn._inputs.design import count_columns
from superlearn._inputs.folds import make_folds
from superlearn._inputs.table import Schema
from superlearn._types import Array
from superlearn.learners._base import Classifier, Learner, Problem, Regressor, SolvedModel
from superlearn.learners._glm.unpenalised import fit_glm, glm_bytes
from superlearn.learners._scaling import Scaling

# A recipe gets standardised data with weights of mean one.
_Recipe = Callable[[Problem], SolvedModel]


@dataclass(frozen=True)
class _Chain:
    first: Callable[[Array], Array]
    then: Callable[[Array], Array]

    def predict(self, X: Array) -> Array:
        return self.then(self.first(X))


def _second_column(probabilities: Array) -> Array:
    return probabilities[:, 1]


def _glm_on(transformer: Any, problem: Problem) -> SolvedModel:
    terms = transformer.set_output(transform="default").fit_transform(problem.X)
    model = fit_glm(terms, problem.y, problem.weight, problem.binary)
    return _Chain(transformer.transform, model.predict)


def _glm_interaction(problem: Problem) -> SolvedModel:
    return _glm_on(PolynomialFeatures(interaction_only=True, include_bias=False), problem)


def _gam(problem: Problem) -> SolvedModel:
    smooth = [j for j, column in enumerate(problem.X.T) if len(np.unique(column)) > 4]
    steps = []
    for j in smooth:
        knots = np.unique(np.quantile(problem.X[:, j], [0.02, 0.35, 0.65, 0.98]))
        if len(knots) > 1:
            spline = SplineTransformer(knots=knots[:, None], degree=2, extrapolation="linear")
            steps.append((f"spline{j}", spline, [j]))
    return _glm_on(ColumnTransformer(steps, remainder="passthrough"), problem)


def _knn(problem: Problem) -> SolvedModel:
    return KNeighborsRegressor(min(10, len(problem.y))).fit(problem.X, problem.y)


def _svm(problem: Problem) -> SolvedModel:
    X, y, weight = problem.X, problem.y, problem.weight
    if not problem.binary:
        regressor = SVR()
        regressor.random_state = 0  # or it draws a seed, which it never uses, from NumPy's own
        return regressor.fit(X, y, weight)
    # Platt scaling on folds of our own, since libsvm's would split groups.
    folds, margin = make_folds(5, y, problem.groups, problem.seed), np.zeros(len(y))
    for fold in np.unique(folds):
        train = folds != fold
        if np.ptp(y[train]):
            machine = SVC(random_state=0).fit(X[train], y[train], weight[train])
            margin[~train] = machine.decision_function(X[~train])
    platt = fit_glm(margin[:, None], y, weight, binary=True)
    return _Platt(SVC(random_state=0).fit(X, y, weight), platt.intercept, platt.coef[0])


@dataclass(frozen=True)
class _Platt:
    machine: SVC
    intercept: float
    slope: float

    def predict(self, X: Array) -> Array:
        return expit(self.intercept + self.slope * self.machine.decision_function(X))


def _nnet(problem: Problem) -> SolvedModel:
    network = (MLPClassifier if problem.binary else MLPRegressor)(
        hidden_layer_sizes=(8,),
        activation="tanh",
        solver="lbfgs",
        alpha=3.0,
        random_state=problem.seed,
    )
    weights = {"sample_weight": problem.weight} if _TAKES_WEIGHTS["nnet"] else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early only regularises
        network.fit(problem.X, problem.y, **weights)
    return _Chain(network.predict_proba, _second_column) if problem.binary else network


RECIPES: dict[str, _Recipe] = {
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
    scaling: Scaling
    model: SolvedModel

    def predict(self, X: Array) -> Array:
        return self.scaling.unscale_y(self.model.predict(self.scaling.scale_x(X, float)))


@dataclass(repr=False, eq=False)
class _Extra(Learner):
    recipe: str = "gam"
    random_state: Any = None

    _coding = "contrasts"
    _cost = 1e-5

    def _takes_weights(self) -> bool:
        return _TAKES_WEIGHTS.get(self.recipe, True)

    def _bytes_needed(self, schema: Schema, n_rows: int) -> float:
        width = count_columns(schema, self._coding)
        splines = 4 * sum(column.levels is None for column in schema.columns)
        terms = {"glm_interaction": width * (width + 1) // 2, "gam": width + splines}
        expanded = terms.get(self.recipe, 0)
        return super()._bytes_needed(schema, n_rows) + glm_bytes(n_rows, expanded, expanded)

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
    pass


class ExtraClassifier(_Extra, Classifier):
    pass
