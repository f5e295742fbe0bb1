"""The warnings that orthocate adds to those of `superlearn.exceptions`."""

from superlearn.exceptions import SuperLearnWarning

__all__ = ["CollinearityWarning", "OverlapWarning"]


class OverlapWarning(SuperLearnWarning):
    """Large inverse weights, or clipping, affect the result."""


class CollinearityWarning(SuperLearnWarning):
    """The data do not determine some terms, which get no estimate or no interval."""
