"""The warnings that orthocate adds to those of `superlearn.exceptions`."""

from superlearn.exceptions import SuperLearnWarning

__all__ = ["CollinearityWarning", "OverlapWarning"]


class OverlapWarning(SuperLearnWarning):
    """Weighting cannot make the rows stand for the target population, or barely does."""


class CollinearityWarning(SuperLearnWarning):
    """The data do not determine some terms, which get no estimate or no interval."""
