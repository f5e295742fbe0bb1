"""How messages refer to a column."""

from collections.abc import Hashable
from dataclasses import dataclass

_ROLES = {"y": "outcome", "sample_weight": "weight", "groups": "cluster"}


@dataclass(frozen=True)
class Source:
    """Where values came from: the argument of `fit`, and the column's name if it has one."""

    argument: str
    name: Hashable = None
    position: int | None = None  # in an array X, whose columns have no names

    @property
    def subject(self) -> str:
        """The subject of a sentence about the values."""
        if self.argument == "X":
            return f"Column {self.columns[0]!r}"
        role = _ROLES.get(self.argument, self.argument)
        return f"The {role}" if self.name is None else f"The {role} {self.name!r}"

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """For a finding's `columns`."""
        return tuple(label for label in (self.name, self.position) if label is not None)

    @property
    def code(self) -> str:
        """The Python expression for a named column, or for a whole argument."""
        return self.argument if self.name is None else f"frame[{self.name!r}]"

    def recode(self, call: str) -> str:
        """The line of code that applies a Series' method, such as "map(...)", to the values."""
        if self.position is not None:  # an array of integers could not hold NaN
            return f"X = pd.DataFrame(X); X[{self.position}] = X[{self.position}].{call}"
        series = f"pd.Series({self.code})" if self.name is None else self.code
        return f"{self.code} = {series}.{call}"
