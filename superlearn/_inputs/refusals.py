"""Telling all that is wrong with the input at once, instead of one refusal a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from superlearn._notices import gather

_MOST_LISTED = 20


@contextmanager
def all_at_once() -> Iterator[Callable[..., Any]]:
    """Hold back refusals until the end of this block, and raise them as one `ValueError`.

    Its message also has the findings of the block that undermine the claims.

    Yields
    ------
    function
        `attempt(read, *arguments, **keywords)` returns what `read` does, or None if that raises a
        `ValueError`.
    """
    errors: list[ValueError] = []

    def attempt(read: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        try:
            return read(*arguments, **keywords)
        except ValueError as error:
            errors.append(error)
            return None

    with gather() as found:
        try:
            yield attempt
        except ValueError as error:
            errors.append(error)
    if not errors:
        return
    reasons = [reason for error in errors for reason in getattr(error, "reasons", [str(error)])]
    reasons += [finding.message for finding in found if finding.severity == "undermines"]
    reasons = list(dict.fromkeys(reasons))
    if len(reasons) == 1:
        raise errors[0]
    lines = [f"{len(reasons)} things are wrong with the input:", *reasons[:_MOST_LISTED]]
    if len(reasons) > _MOST_LISTED:
        lines.append(f"And {len(reasons) - _MOST_LISTED} more.")
    refusals = ValueError("\n- ".join(lines))
    vars(refusals)["reasons"] = reasons  # for an enclosing block to list one by one
    raise refusals
