"""Type aliases. Public modules postpone their annotations, so that `help()` shows these names."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# One column's name, or several.
Columns: TypeAlias = Hashable | Sequence[Hashable]
Scale: TypeAlias = Literal["difference", "ratio", "odds_ratio"]
WeightName: TypeAlias = Literal["uniform", "overlap", "treated", "controls", "entropy", "trimmed"]
