"""superlearn's warnings and errors. Each finding warns once, however many folds there are."""

__all__ = [
    "DataWarning",
    "LearnerFailedWarning",
    "LearnerWarning",
    "NoDataError",
    "SlowFitWarning",
    "SuperLearnWarning",
    "UngroupedLearnerWarning",
    "UnseenLevelWarning",
    "UnweightedLearnerWarning",
    "VersionWarning",
    "ZeroWeightsWarning",
]


class SuperLearnWarning(UserWarning):
    """Base class of every warning from superlearn and orthocate."""


class DataWarning(SuperLearnWarning):
    """The input can be used as it is, but looks like a mistake."""


class UnseenLevelWarning(SuperLearnWarning):
    """A text column has a level that the training rows lacked."""


class LearnerFailedWarning(SuperLearnWarning):
    """A learner raised or predicted non-finite values, and was dropped."""


class LearnerWarning(SuperLearnWarning):
    """One of the user's own learners gave a warning while it was fitted."""


class UnweightedLearnerWarning(SuperLearnWarning):
    """A learner, or a part of one, cannot take sample weights and was fitted without them."""


class UngroupedLearnerWarning(SuperLearnWarning):
    """A part of a learner holds out rows for itself, and cannot be made to keep groups whole."""


class ZeroWeightsWarning(SuperLearnWarning):
    """The metalearner gave every learner weight zero, so the best single learner is used."""


class SlowFitWarning(SuperLearnWarning):
    """The paper's library will take very long on these data."""


class VersionWarning(SuperLearnWarning):
    """A model was saved under other versions of the packages than those that load it."""


class NoDataError(ValueError, AttributeError):
    """The answer needs the training rows, which a model saved with `include_data=False` lacks."""
