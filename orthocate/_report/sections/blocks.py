"""What a report is made of, beside paragraphs, which are plain strings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from orthocate._report.words.phrases import arm_name
from orthocate._studies.results import Pair, StudyResults

# A row's name that starts with this is indented.
INDENT = "\N{EM SPACE}"
WITHHELD = "Withheld, since these data cannot support a conclusion. The findings below say why."


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Verdict:
    """Paragraphs by their topic, in a box whose colour shows whether the claims are `withheld`."""

    paragraphs: dict[str, str]
    withheld: bool


@dataclass(frozen=True)
class Alerts:
    """A highlighted list."""

    messages: list[str]


@dataclass(frozen=True)
class TextTable:
    """Cells of text, whose index names the rows. `name` is that of its file.

    One that is not `on_page` repeats a figure's numbers, and is only exported.
    """

    name: str
    caption: str
    cells: pd.DataFrame
    note: str = ""
    on_page: bool = True

    @property
    def header(self) -> list[str]:
        return [str(name) for name in (self.cells.index.name, *self.cells)]

    @property
    def rows(self) -> list[list[str]]:
        return [[str(cell) for cell in row] for row in self.cells.itertuples(name=None)]


@dataclass(frozen=True)
class Picture:
    """What `draw(ax=...)` draws, on so many `rows`. A wide one has a `narrow` form for phones."""

    name: str
    caption: str
    draw: Callable[..., Any]
    rows: int = 0
    xlabel: str | None = None
    narrow: Callable[..., Any] | None = None


@dataclass(frozen=True)
class Methods:
    """A paragraph for a manuscript, and the works that it cites."""

    text: str
    references: list[str]


@dataclass(frozen=True)
class Settings:
    """The arguments of the call, as text. They are on the page, but not exported."""

    by_name: dict[str, str]


Block = str | Heading | Verdict | Alerts | TextTable | Picture | Methods | Settings
# The sections by their headings. The opening's heading is empty.
Outline = dict[str, list[Block]]


def cells(corner: str, columns: list[str], rows: list[list[str]]) -> pd.DataFrame:
    """A table's cells, from rows that each start with their name."""
    return pd.DataFrame(
        [row[1:] for row in rows], pd.Index([row[0] for row in rows], name=corner), columns
    )


def against_control(results: StudyResults, pair: Pair) -> str:
    return f"{arm_name(results, pair.arm)} versus {arm_name(results, results.control)}"


def pair_heading(results: StudyResults, pair: Pair) -> Iterator[Heading]:
    """The pair's own heading, if there are several pairs."""
    if len(results.pairs) > 1:
        yield Heading(against_control(results, pair))


def file_name(results: StudyResults, pair: Pair, name: str) -> str:
    """Of several pairs, each has its number. A user's label might not be fit for a file's name."""
    number = [other is pair for other in results.pairs].index(True) + 1
    return name if len(results.pairs) == 1 else f"{name}-{number}"


def with_unit(text: str, unit: str) -> str:
    """A heading or an axis label."""
    return f"{text}, {unit}" if unit else text
