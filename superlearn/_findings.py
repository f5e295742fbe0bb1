"""Findings: what checks return, how each is put into words, and the warnings of a public call."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

from superlearn.exceptions import DataWarning

# A warning points at the first caller outside these packages.
_OUR_PACKAGES = ("superlearn", "orthocate", "contextlib")


@dataclass(frozen=True)
class Finding:
    """Something that a check found in the data or in a fit.

    Attributes
    ----------
    kind : str
        A short name that programs can rely on.
    severity : {"note", "caution", "undermines"}
        A note gives no warning. "undermines" says that the results cannot support a claim.
    template : str
        What is wrong, with a place in braces for `columns` and for each of the `figures`. A user's
        own text never goes into it, since that may hold braces too.
    cure : str
        What to try. It may hold code to type, and so keeps the data's own names.
    columns : tuple
        The names of the columns concerned.
    category : warning class or None
        With None it gives no warning, whatever its severity.
    about : hashable, optional
        Findings of a category with the same `about` count as one. By default it is the message.
    detail : str
        A sentence that may quote the rows. The warning has it; reports and shared files do not.
    figures : dict
        What the finding rests on, by name. An arm's label is called "arm".
    """

    kind: str
    severity: Literal["note", "caution", "undermines"]
    template: str
    cure: str = ""
    columns: tuple[Hashable, ...] = ()
    category: type[Warning] | None = DataWarning
    about: Hashable = None
    detail: str = ""
    figures: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def cause(self) -> str:
        """What is wrong, in whole sentences."""
        return self.template.format(columns=list(self.columns), **self.figures)

    @property
    def message(self) -> str:
        """The cause, the detail and the cure."""
        return " ".join(filter(None, (self.cause, self.detail, self.cure)))

    @property
    def shareable(self) -> Finding:
        """The finding without what may quote the rows."""
        return replace(self, detail="", about=None)

    @property
    def warns(self) -> bool:
        return self.severity != "note" and self.category is not None


_Value = TypeVar("_Value")
# A result, and what was found on the way to it.
Found = tuple[_Value, list[Finding]]


def gathered(results: Iterable[Found[_Value]]) -> Found[list[_Value]]:
    """Several results as a list, with all their findings."""
    listed = list(results)
    return [value for value, _ in listed], [finding for _, found in listed for finding in found]


def distinct(findings: Iterable[Finding]) -> list[Finding]:
    """The first finding on each topic."""
    by_topic: dict[Any, Finding] = {}
    for finding in findings:
        about = finding.message if finding.about is None else finding.about
        by_topic.setdefault((finding.category, about), finding)
    return list(by_topic.values())


def warn(findings: Iterable[Finding]) -> None:
    """Give each finding's warning once, at the user's own line, as a public call ends."""
    stacklevel, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        stacklevel, frame = stacklevel + 1, frame.f_back
    for finding in distinct(findings):
        if finding.warns:
            warnings.warn(finding.message, finding.category, stacklevel=stacklevel)


def warned(result: Found[_Value]) -> _Value:
    """The result alone, after the warnings of its findings."""
    value, findings = result
    warn(findings)
    return value
