"""How messages refer to a column."""

from collections.abc import Hashable
from dataclasses import dataclass

from superlearn._findings import Finding

_ROLES = {"y": "outcome", "sample_weight": "weight", "groups": "cluster"}


@dataclass(frozen=True)
class Source:
    """Where values came from: the argument of `fit`, and the column's name if it has one."""

    argument: str
    name: Hashable = None
    position: int | None = None  # in an array X, whose columns have no names

    @property
    def template(self) -> str:
        """The subject of a sentence about the values, as a finding's template has it."""
        if self.argument == "X":
            return "Column {columns[0]!r}"
        role = _ROLES.get(self.argument, self.argument)
        return f"The {role}" if self.name is None else f"The {role} {{columns[0]!r}}"

    @property
    def subject(self) -> str:
        """That subject in words."""
        return self.template.format(columns=self.columns)

    def note(self, kind: str, predicate: str, **figures: object) -> Finding:
        """A note of how the values were read."""
        template = f"{self.template} {predicate}"
        return Finding(kind, "note", template, columns=self.columns, figures=figures)

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """For a finding's `columns`."""
        return tuple(label for label in (self.name, self.position) if label is not None)

    @property
    def code(self) -> str:
        """The Python expression for a named column, or for a whole argument."""
        return self.argument if self.name is None else f"frame[{self.name!r}]"

    @property
    def series(self) -> str:
        """The same as a Series, which values without a name may not be."""
        return f"pd.Series({self.code})" if self.name is None else self.code

    def recode(self, call: str) -> str:
        """The line of code that applies a Series' method, such as "map(...)", to the values."""
        if self.position is not None:  # an array of integers could not hold NaN
            return f"X = pd.DataFrame(X); X[{self.position}] = X[{self.position}].{call}"
        return f"{self.code} = {self.series}.{call}"
