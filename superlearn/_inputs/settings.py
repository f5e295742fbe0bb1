"""Refusing settings that can only be slips, such as those that would take days or all memory."""

from numbers import Integral

# By setting: the most that is taken, and what to use instead.
_LIMITS = {
    "cv": (100_000, "Use 5 to 20 folds, or the number of rows to leave out one at a time."),
    "n_jobs": (10_000, "It counts threads or processes; -1 gives one for each core."),
    "n_estimators": (1_000_000, "A few hundred or thousand trees are enough."),
    "n_lambda": (1_000_000, "A path of 100 penalties is fine enough."),
}
# Whoever asks for one fold a row may count more rows than a training split has.
_MOST_FOLDS_PER_ROW = 10


def require_count(setting: str, value: object, owner: str) -> None:
    if not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{setting} of {owner} must be a whole number from 1, not {value!r}.")


def refuse_absurd(setting: str, value: object, n_rows: int = 0, owner: str = "") -> None:
    """Raise if a setting is far beyond any use. Other faults are for its user to find."""
    most, cure = _LIMITS[setting]
    if setting == "cv":
        most = max(most, _MOST_FOLDS_PER_ROW * n_rows)
    if isinstance(value, Integral) and int(value) > most:
        where = f" in {owner}" if owner else ""
        raise ValueError(f"{setting}={value:,}{where} is far more than any fit can use. {cure}")


def refuse_absurd_settings(name: str, estimator: object, n_rows: int) -> None:
    """Check those settings of one of our estimators that decide how much work it does."""
    for setting in ("cv", "n_estimators", "n_lambda"):
        refuse_absurd(setting, getattr(estimator, setting, None), n_rows, name)
