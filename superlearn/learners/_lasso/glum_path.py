"""The logistic elastic-net path, by glum where the columns are mostly the dummies of categories."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logit

from superlearn._inputs.terms import Terms
from superlearn._types import Array
from superlearn.learners._glm.by_glum import as_tabmat, using_glum
from superlearn.learners._lasso.elastic_net import logistic_path
from superlearn.learners._linear import logistic_deviance

# Rows × dummies² from which glum is the quicker. On numbers alone it never is by much;
# benchmarks/glm.py measures both.
_LARGE_WORK = 1e8
_BATCH = 16


def quickest_logistic_path(
    X: Array, y: Array, share: Array, penalties: Array, l1_ratio: float
) -> Iterator[tuple[float, Array, float]]:
    """What `logistic_path` gives for these standardised columns."""
    n_rows, width = X.shape
    if n_rows > width and n_rows * width**2 >= _LARGE_WORK:
        terms = _find_categories(X)
        if n_rows * (width - len(terms.number_places)) ** 2 >= _LARGE_WORK:
            return glum_path(X, y, share, penalties, l1_ratio, terms)
    return logistic_path(X, y, share, penalties, l1_ratio)


def _find_categories(X: Array) -> Terms:
    """A run of two-valued columns, of which no row is high in two, is one category."""
    high = np.asfortranarray(X.min(axis=0) < X)
    two_valued = ((X.max(axis=0) == X) | ~high).all(axis=0)
    codes: list[Array] = []
    places: list[list[int]] = []
    for column in np.flatnonzero(two_valued):
        if not codes or codes[-1][high[:, column]].any():
            codes.append(np.zeros(len(X), dtype=np.int32))
            places.append([])
        places[-1].append(int(column))
        codes[-1][high[:, column]] = len(places[-1])
    # A few dummies are quicker as numbers.
    many = [position for position, run in enumerate(places) if len(run) > 4]
    level_places = tuple(np.array(places[position]) for position in many)
    numbers = np.setdiff1d(np.arange(X.shape[1]), np.concatenate([[], *level_places]))
    by_row = np.array([codes[position] for position in many], dtype=np.int32).reshape(-1, len(X)).T
    return Terms(X[:, numbers], numbers, by_row, level_places)


def glum_path(
    X: Array, y: Array, share: Array, penalties: Array, l1_ratio: float, terms: Terms | None = None
) -> Iterator[tuple[float, Array, float]]:
    """Intercept, coefficients and share of deviance explained, penalty by penalty."""
    terms = _find_categories(X) if terms is None else terms
    low, step = X.min(axis=0), np.ptp(X, axis=0)
    varies = step > 0
    low[terms.number_places], step[terms.number_places] = 0, 1
    terms = terms.select(varies)
    start = np.append(logit(share @ y), np.zeros(terms.shape[1]))
    null_deviance = logistic_deviance(y, np.full(len(y), start[0]), share)
    # In batches, since the caller usually stops before the slow end of the path.
    for batch in np.array_split(penalties, max(len(penalties) // _BATCH, 1)):
        with using_glum():
            from glum import GeneralizedLinearRegressor

            model = GeneralizedLinearRegressor(
                family="binomial",
                alpha=list(batch),
                alpha_search=True,
                l1_ratio=l1_ratio,
                scale_predictors=True,
                start_params=start,
                gradient_tol=1e-5,
                random_state=0,
            ).fit(as_tabmat(terms), y, share)
        start = np.append(model.intercept_, model.coef_)
        for intercept, slopes in zip(model.intercept_path_, model.coef_path_, strict=True):
            deviance = logistic_deviance(y, terms @ slopes + intercept, share)
            coef = np.zeros(len(varies))
            coef[varies] = slopes / step[varies]
            yield intercept - low @ coef, coef, 1 - deviance / null_deviance
