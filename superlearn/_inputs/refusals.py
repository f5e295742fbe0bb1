"""Telling all that is wrong with the input at once, instead of one refusal a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from superlearn._findings import Finding, Found

_MOST_LISTED = 20


@dataclass
class Intake:
    """What has been found and refused so far, in reading the arguments of one call."""

    findings: list[Finding] = field(default_factory=list)
    errors: list[ValueError] = field(default_factory=list)

    def attempt(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """What the function returns, or None if it refuses with a `ValueError`."""
        try:
            return function(*arguments, **keywords)
        except ValueError as error:
            self.errors.append(error)
            return None

    def read(self, reader: Callable[..., Found[Any]], /, *arguments: Any, **keywords: Any) -> Any:
        """`attempt` a reader, and keep the findings that it returns beside its result."""
        value, findings = self.attempt(reader, *arguments, **keywords) or (None, [])
        self.findings += findings
        return value


@contextmanager
def all_at_once() -> Iterator[Intake]:
    """Hold back refusals until the end of this block, and raise them as one `ValueError`.

    Its message also has the intake's findings that undermine the claims.
    """
    intake = Intake()
    try:
        yield intake
    except ValueError as error:
        intake.errors.append(error)
    if not intake.errors:
        return
    grave = [finding.message for finding in intake.findings if finding.severity == "undermines"]
    reasons = list(dict.fromkeys([*map(str, intake.errors), *grave]))
    if len(reasons) == 1:
        raise intake.errors[0]
    lines = [f"{len(reasons)} things are wrong with the input:", *reasons[:_MOST_LISTED]]
    if len(reasons) > _MOST_LISTED:
        lines.append(f"And {len(reasons) - _MOST_LISTED} more.")
    raise ValueError("\n- ".join(lines))
