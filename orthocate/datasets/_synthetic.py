"""What every generator returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from orthocate._types import Array


@dataclass(frozen=True)
class SyntheticData:
    """Synthetic rows, with the true effect and propensity of each. `data[rows]` is a subset."""

    X: pd.DataFrame
    y: Array
    treatment: Array
    true_effect: Array
    true_propensity: Array

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Any) -> "SyntheticData":
        vectors = (self.y, self.treatment, self.true_effect, self.true_propensity)
        return SyntheticData(self.X.iloc[rows], *(vector[rows] for vector in vectors))
