"""Findings, and giving each one's warning once per call, at the user's own line."""

import inspect
import re
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from superlearn.exceptions import DataWarning


@dataclass(frozen=True)
class Finding:
    """Something that a check found in the data or in a fit.

    Parameters
    ----------
    kind : str
        A short name that programs can rely on.
    severity : "note", "caution" or "undermines"
        A note gives no warning. The last says that the results cannot support a claim.
    cause, cure : str
        Whole sentences: what is wrong, and what to try.
    columns : tuple
        The names of the columns concerned.
    category : warning class or None
        With None it gives no warning, whatever its severity.
    about : hashable, optional
        Within one call, findings of a category with the same `about` count as one.
    """

    kind: str
    severity: Literal["note", "caution", "undermines"]
    cause: str
    cure: str = ""
    columns: tuple[Hashable, ...] = ()
    category: type[Warning] | None = DataWarning
    about: Hashable = None

    @property
    def message(self) -> str:
        """The cause, then the cure."""
        return f"{self.cause} {self.cure}".strip()

    @property
    def warns(self) -> bool:
        """Whether `announce` gives it as a warning."""
        return self.severity != "note" and self.category is not None


_Gatherer = tuple[list[Finding], tuple[type[Warning], ...]]
_given: ContextVar[dict[Hashable, str] | None] = ContextVar("given", default=None)
_gatherers: ContextVar[tuple[_Gatherer, ...]] = ContextVar("gatherers", default=())
# Whatever builds on superlearn.toolkit is skipped like our own frames, by asking for once_each.
_library_packages = {"superlearn", "contextlib"}


@contextmanager
def once_each(package: str = "superlearn") -> Iterator[dict[Hashable, str]]:
    """Within this block `warn` drops repeats, and blames the first caller outside `package`.

    Yields a dictionary whose values are the messages given so far.
    """
    _library_packages.add(package)
    outer = _given.get()
    given = {} if outer is None else outer
    token = _given.set(given)
    try:
        yield given
    finally:
        _given.reset(token)


@contextmanager
def gather(*muted: type[Warning]) -> Iterator[list[Finding]]:
    """Keep the findings that are announced within this block.

    Parameters
    ----------
    *muted : warning classes
        Findings of these give no warning, and reach no enclosing block.

    Yields
    ------
    list of Finding
        Those so far, each once.
    """
    found: list[Finding] = []
    token = _gatherers.set(((found, muted), *_gatherers.get()))
    try:
        yield found
    finally:
        _gatherers.reset(token)


def announce(findings: Iterable[Finding]) -> None:
    """Hand each of the `findings` to `gather`, and give its warning. Returns nothing."""
    for finding in findings:
        for found, muted in _gatherers.get():
            if _topic(finding) not in map(_topic, found):
                found.append(finding)
            if finding.category is not None and issubclass(finding.category, muted):
                break
        else:
            if finding.warns:
                _warn_once(finding)


def warn(
    message: str,
    category: type[Warning],
    *,
    about: Hashable = None,
    columns: Iterable[Hashable] = (),
) -> None:
    """Announce a caution with this `message`, about these `columns`. Returns nothing.

    Its kind is the `category`'s name, as "learner_failed" is `LearnerFailedWarning`'s. Inside
    `once_each` there is one warning per category and `about` (default: the message).
    """
    kind = "_".join(re.findall("[A-Z][^A-Z]*", category.__name__.removesuffix("Warning"))).lower()
    announce([Finding(kind, "caution", message, "", tuple(columns), category, about)])


def _topic(finding: Finding) -> Hashable:
    about = finding.message if finding.about is None else finding.about
    return getattr(finding.category, "__name__", None), about


def _warn_once(finding: Finding) -> None:
    if (given := _given.get()) is not None:
        if _topic(finding) in given:
            return
        given[_topic(finding)] = finding.message
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _library_packages:
        level, frame = level + 1, frame.f_back
    warnings.warn(finding.message, finding.category, stacklevel=level)
