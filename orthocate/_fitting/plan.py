"""How to fit: the models, folds, seed and resources."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from numbers import Real
from typing import Any, Literal, Self

from orthocate._inputs.arguments import read_choice, read_count
from orthocate._types import Columns
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, toolkit
from superlearn.toolkit import Fit, Folds, Job, Library

# The cross-fitting folds where `cv` is None: with "fast" or "best", and otherwise R's.
_FAST_FOLDS = 5
_PAPER_FOLDS = 2


class SeedStage(IntEnum):
    """The first number in the path of a derived seed. To change one is to change users' results.

    Outside fitting, 3 draws a comparison's held-out rows, 6 the importances, 7 the score test's
    signs, 9 the order of tied predictions, 71 a rule's folds, and 72 its lots.
    """

    FOLDS = 0
    NUISANCES = 1
    FINAL_REGRESSION = 2
    STACK = 4
    REFIT_FOLDS = 5
    HALVES = 8
    ADDITIVE = 10


@dataclass(frozen=True)
class Plan:
    """A learner's parameters, checked. `models` holds those that end in `_model`.

    `progress` is the label of the progress bars, or None for no bars. `stacks` makes the final
    stage a stack with the outcome models, in which the effect model is one candidate.
    """

    seed: int
    modifiers: Columns | None = None
    library: Library = "paper"
    models: Mapping[str, Any] = field(default_factory=dict)
    cv: Folds | None = None
    calibrate: bool | None = None
    n_repeats: int = 1
    effect_fit: Literal["pooled", "per_fold"] = "pooled"
    clip: float = 1e-6
    n_jobs: int | None = None
    progress: str | None = None
    stacks: bool = False

    def __post_init__(self) -> None:
        read_choice("effect_fit", self.effect_fit, "pooled", "per_fold")
        if self.stacks and self.effect_fit != "pooled":
            raise ValueError('A stack is fitted once, on all rows. Leave effect_fit at "pooled".')
        read_choice("calibrate", self.calibrate, None, False, True)
        read_count("n_repeats", self.n_repeats)
        if not isinstance(self.clip, Real) or not 0 <= float(self.clip) < 0.5:
            raise ValueError(f"clip must be at least 0 and below 0.5, not {self.clip!r}.")

    @classmethod
    def of(cls, parameters: Mapping[str, Any], label: str) -> Self:
        """From a learner's parameters, and the `label` of its progress bars."""
        return cls(
            seed=toolkit.read_seed(parameters["random_state"]),
            models={k: v for k, v in parameters.items() if k.endswith("_model") and v is not None},
            progress=label if parameters["verbose"] else None,
            stacks=_is_auto(parameters.get("effect_model")),
            **{f.name: parameters[f.name] for f in fields(cls) if f.name in parameters},
        )

    @property
    def fast(self) -> bool:
        return is_fast(self.library)

    @property
    def averages(self) -> bool:
        """Whether the final stage is a stack, with or without the outcome models."""
        as_default = "effect_model" not in self.models and self.effect_fit == "pooled"
        return self.stacks or (self.fast and as_default)

    @property
    def calibrates(self) -> bool:
        """`calibrate`, with its default filled in."""
        return self.fast if self.calibrate is None else bool(self.calibrate)

    @property
    def splitter(self) -> Folds:
        """`cv`, with its default filled in."""
        default = _FAST_FOLDS if self.fast else _PAPER_FOLDS
        return default if self.cv is None else self.cv

    def uses_own_folds(self, argument: str) -> bool:
        """Whether that model is one stack on all rows, answered by its own fold models."""
        return self.fast and self.cv is None and argument not in self.models

    def model(self, argument: str, *, binary: bool = False, large: bool = False) -> Any:
        """The user's model for that parameter, or else a Super Learner of the library."""
        if argument in self.models:
            return self.models[argument]
        kind = SuperLearnerClassifier if binary else SuperLearnerRegressor
        if large and self.fast:
            # On very many person-periods the forest takes half of the time, and gets little weight.
            library = [name for name in toolkit.PRESETS[str(self.library)] if name != "extra_trees"]
            return kind(library, metalearner="cc_ls", cv=_FAST_FOLDS)
        return kind(self.library)

    def unstacked(self) -> Self:
        """The same plan with the effect model that a stack's regressions use."""
        models = {k: v for k, v in self.models.items() if k != "effect_model" or not _is_auto(v)}
        return replace(self, models=models, stacks=False)

    def seed_for(self, *path: int) -> int:
        """An independent seed for one part of the work, whatever order the parts run in."""
        return toolkit.derive_seed(self.seed, *path)

    def run(self, stage: str, jobs: list[Job]) -> list[Fit]:
        """Fit the jobs together, under a progress bar that names the `stage`."""
        progress = f"{self.progress}: {stage}" if self.progress else None
        return toolkit.fit_jobs(jobs, n_jobs=self.n_jobs, progress=progress) if jobs else []


def is_fast(library: Library) -> bool:
    """Whether what is left at None takes the best settings that we know, rather than R's."""
    return isinstance(library, str) and library in ("fast", "best")


def _is_auto(model: Any) -> bool:
    return isinstance(model, str) and model == "auto"
