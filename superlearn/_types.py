"""Type aliases. Public modules postpone their annotations, so that `help()` shows these names."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.model_selection import BaseCrossValidator

Array: TypeAlias = NDArray[Any]
# polars and Arrow tables count as array-like.
TableLike: TypeAlias = pd.DataFrame | ArrayLike | Mapping[Any, ArrayLike]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
# A count, a splitter, or one fold label per row.
Folds: TypeAlias = int | BaseCrossValidator | ArrayLike
LibraryEntry: TypeAlias = str | BaseEstimator | tuple[str, str | BaseEstimator]
Library: TypeAlias = LibraryEntry | Sequence[LibraryEntry] | Mapping[str, str | BaseEstimator]
# A method's name, a function from (Z, y, sample_weight) to the learners' weights, or an estimator.
Metalearner: TypeAlias = str | Callable[[Array, Array, Array], ArrayLike] | BaseEstimator
Loss: TypeAlias = Literal["squared_error", "log_loss", "auc"]
