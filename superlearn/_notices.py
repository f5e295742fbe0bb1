"""Findings, and giving each one's warning once per call, at the user's own line."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Literal

from superlearn._parallel.start_method import start_method_kept
from superlearn._parallel.threads import one_thread
from superlearn._parallel.warning_filters import filters_kept
from superlearn.exceptions import DataWarning


@dataclass(frozen=True)
class Finding:
    """Something that a check found in the data or in a fit.

    Parameters
    ----------
    kind : str
        A short name that programs can rely on.
    severity : {"note", "caution", "undermines"}
        A note gives no warning. "undermines" says that the results cannot support a claim.
    cause, cure : str
        Whole sentences: what is wrong, and what to try.
    columns : tuple
        The names of the columns concerned.
    category : warning class or None
        With None it gives no warning, whatever its severity.
    about : hashable, optional
        Within one call, findings of a category with the same `about` count as one.
    detail : str, default=""
        A sentence that may quote the rows. The warning has it; reports and shared files do not.
    """

    kind: str
    severity: Literal["note", "caution", "undermines"]
    cause: str
    cure: str = ""
    columns: tuple[Hashable, ...] = ()
    category: type[Warning] | None = DataWarning
    about: Hashable = None
    detail: str = ""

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
        """Whether `announce` gives it as a warning."""
        return self.severity != "note" and self.category is not None


# An open `gather` block: its findings so far, and the categories that it mutes.
_Gatherer = tuple[list[Finding], tuple[type[Warning], ...]]
# The open `gather` blocks, from the innermost outwards.
_gatherers: ContextVar[tuple[_Gatherer, ...]] = ContextVar("gatherers", default=())
# The messages given so far in the outermost `once_each` block, by topic. None outside any.
_given: ContextVar[dict[Hashable, str] | None] = ContextVar("given", default=None)
# A warning points at the first caller outside these packages. `once_each` adds others.
_library_packages = {"superlearn", "contextlib"}


@contextmanager
def once_each(package: str = "superlearn") -> Iterator[dict[Hashable, str]]:
    """Give each warning only once within this block, and within any such blocks inside it.

    It is meant to span a public call. So it also holds BLAS to one thread, which keeps every digit
    the same whatever other threads do, and leaves multiprocessing's start method as it was.

    Parameters
    ----------
    package : str, default="superlearn"
        The calling package. From now on, warnings point past its code to the user's own line.

    Yields
    ------
    dict
        Its values are the messages given so far.
    """
    _library_packages.add(package)
    outer = _given.get()
    given = {} if outer is None else outer
    token = _given.set(given)
    try:
        with filters_kept(), start_method_kept(), one_thread():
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
    """Hand findings to the open `gather` blocks, and give the warnings of those not muted.

    Parameters
    ----------
    findings : iterable of Finding
        What the checks found.

    Returns
    -------
    None
    """
    for finding in findings:
        for found, muted in _gatherers.get():
            if _topic(finding) not in map(_topic, found):
                found.append(finding)
            if finding.category is not None and issubclass(finding.category, muted):
                break
        else:  # no block muted it
            if finding.warns:
                _warn_once(finding)


def warn(
    message: str,
    category: type[Warning],
    *,
    about: Hashable = None,
    columns: Iterable[Hashable] = (),
    detail: str = "",
) -> None:
    """Announce a finding of severity "caution", whose kind is named after its category.

    The kind of a `LearnerFailedWarning` is "learner_failed", for example.

    Parameters
    ----------
    message : str
        The cause and the cure.
    category : warning class
        The class of the warning.
    about : hashable, optional
        Inside `once_each` there is one warning per category and `about`. By default, the message.
    columns : iterable, default=()
        The names of the columns concerned.
    detail : str, default=""
        A last sentence that may quote the rows, and so stays out of reports and shared files.

    Returns
    -------
    None
    """
    kind = "_".join(re.findall("[A-Z][^A-Z]*", category.__name__.removesuffix("Warning"))).lower()
    announce([Finding(kind, "caution", message, "", tuple(columns), category, about, detail)])


def _topic(finding: Finding) -> Hashable:
    """What two findings must share to count as the same."""
    about = finding.message if finding.about is None else finding.about
    return getattr(finding.category, "__name__", None), about


def _warn_once(finding: Finding) -> None:
    """Give a finding's warning at the user's own line, unless `once_each` has seen it already."""
    given = _given.get()
    if given is not None:
        if _topic(finding) in given:
            return
        given[_topic(finding)] = finding.message
    stacklevel = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _library_packages:
        stacklevel += 1
        frame = frame.f_back
    warnings.warn(finding.message, finding.category, stacklevel=stacklevel)
