"""Docstrings that share the descriptions of common parameters."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from superlearn import _parameters

_Documented = TypeVar("_Documented", bound=Callable[..., Any])
_ENTRY = re.compile(r"^(\w+) : .*(?:\n {4}.*)+", re.MULTILINE)
_PLACEHOLDER = re.compile(r"^\{([\w, ]+)\}$", re.MULTILINE)


def share_parameters(glossary: str | None = None) -> Callable[[_Documented], _Documented]:
    """Make a decorator that writes shared parameters into numpydoc docstrings.

    In a decorated docstring, a line such as `{X, y, n_jobs}` becomes those parameters' entries,
    each with the default that it has in the signature.

    Parameters
    ----------
    glossary : str, optional
        Entries in numpydoc's form. They add to superlearn's own, and replace any of the same name.

    Returns
    -------
    callable
        The decorator, for functions and classes. On a dataclass it goes above `@dataclass`.
    """
    text = f"{_parameters.__doc__}\n{glossary}"
    entries = {match[1]: match[0] for match in _ENTRY.finditer(text)}

    def decorate(item: _Documented) -> _Documented:
        def entry(name: str) -> str:
            default = inspect.signature(item).parameters[name].default
            if default is inspect.Parameter.empty:
                return entries[name]
            ending = ", optional" if default is None else f", default={default!r}"
            return entries[name].replace("\n", f"{ending}\n", 1)

        item.__doc__ = _PLACEHOLDER.sub(
            lambda line: "\n".join(map(entry, line[1].split(", "))),
            inspect.cleandoc(item.__doc__ or ""),
        )
        return item

    return decorate


shared_parameters = share_parameters()
