"""The names and layouts in older releases' pickles. No other module of superlearn knows them."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import pandas as pd

from superlearn._findings import Finding
from superlearn._inputs.column import Column
from superlearn._inputs.labels import LabelledNumbers
from superlearn._inputs.naming import Source
from superlearn._inputs.restore import restore_column
from superlearn._inputs.spelling import is_blank
from superlearn._types import Array
from superlearn.learners._trees.xgboost import Boosted

MOVED_NAMES = {
    "superlearn.learners._glm:GLMClassifier": "superlearn.learners._glm.unpenalised",
    "superlearn.learners._glm:GLMRegressor": "superlearn.learners._glm.unpenalised",
    "superlearn.learners._log_linear": "superlearn.learners._glm.log_linear",
    "superlearn.learners._glmnet": "superlearn.learners._lasso.glmnet",
    "superlearn.learners._lasso:HingeLassoClassifier": "superlearn.learners._lasso.fast",
    "superlearn.learners._lasso:HingeLassoRegressor": "superlearn.learners._lasso.fast",
    "superlearn.learners._lasso:LassoClassifier": "superlearn.learners._lasso.fast",
    "superlearn.learners._lasso:LassoRegressor": "superlearn.learners._lasso.fast",
    "superlearn.learners._lasso:_Expansion": "superlearn.learners._lasso.hinges:Expansion",
    "superlearn.learners._lasso:_HingeModel": "superlearn.learners._lasso.hinges:HingeModel",
    "superlearn.learners._boosting": "superlearn.learners._trees.boosting",
    "superlearn.learners._trees.boosting:_FoldAverage": (
        "superlearn.learners._trees.boosted_splits:FoldAverage"
    ),
    "superlearn.learners._xgboost:_Boosted": "superlearn.learners._trees.xgboost:Boosted",
    "superlearn.learners._trees.xgboost:_Boosted": "superlearn.learners._trees.xgboost:Boosted",
    "superlearn.learners._xgboost": "superlearn.learners._trees.xgboost",
    "superlearn.learners._ranger": "superlearn.learners._trees.ranger",
    "superlearn.learners._extra_trees": "superlearn.learners._trees.extra_trees",
    "superlearn.learners._forest": "superlearn.learners._trees.forest",
    "superlearn.learners._tree_scaling": "superlearn.learners._trees.scaling",
    "superlearn._stack.adapter": "superlearn._adapters.adapter",
    "superlearn._stack.inner_folds": "superlearn._adapters.inner_folds",
    "superlearn._notices:Finding": "superlearn._findings",
}


def install() -> None:
    """Have older pickles upgraded as they load."""
    redirect_pickles(MOVED_NAMES)
    upgrade_on_loading(Finding, _upgrade_finding)
    upgrade_on_loading(Column, _upgrade_column)
    upgrade_on_loading(Boosted, _upgrade_booster)


def _upgrade_finding(finding: Finding) -> None:
    """Release 0.3.0 kept the cause in finished words."""
    if (cause := vars(finding).pop("cause", None)) is not None:
        vars(finding)["template"] = cause.replace("{", "{{").replace("}", "}}")


class _VerbatimColumn(Column):
    """A column whose levels include bytes or blank text, as they did up to release 0.3.0."""

    def as_labels(self, series: pd.Series, source: Source) -> pd.Series:
        levels = self.levels or ()
        series, _ = restore_column(series, decode=not any(isinstance(x, bytes) for x in levels))
        if any(isinstance(level, str) and is_blank(level) for level in levels):
            return series
        return LabelledNumbers(series).without_blanks(source)[0]


def _upgrade_column(column: Column) -> None:
    levels = [level for level in column.levels or () if level is not None]
    if any(isinstance(level, bytes) or is_blank(level) for level in levels):
        object.__setattr__(column, "__class__", _VerbatimColumn)


class _Unscaled:
    """The boosters of release 0.1.0 saw the rows as they were."""

    def scale_x(self, values: Array) -> Array:
        return values

    unscale_y = scale_x


def _upgrade_booster(booster: Boosted) -> None:
    vars(booster)["scaling"] = vars(booster).get("scaling") or _Unscaled()


def upgrade_on_loading(kind: Any, upgrade: Callable[[Any], None] = lambda item: None) -> None:
    """Let `upgrade` change each object of this dataclass in place, once it has been unpickled.

    After that, any field that it still lacks gets its default.
    """
    inherited: Any = getattr(kind, "__setstate__", lambda item, state: item.__dict__.update(state))

    def set_state(item: Any, state: dict[str, Any]) -> None:
        inherited(item, state)
        upgrade(item)
        for field in (field for field in fields(item) if field.name not in vars(item)):
            if field.default is not MISSING:
                vars(item)[field.name] = field.default
            elif field.default_factory is not MISSING:
                vars(item)[field.name] = field.default_factory()

    kind.__setstate__ = set_state


def redirect_pickles(moved: Mapping[str, str]) -> None:
    """Let pickles find classes and functions that have moved, or have been renamed.

    `moved` maps "old.module" to "new.module" for everything in a module, or "old.module:OldName" to
    "new.module:NewName" for one name. An unchanged name need not be repeated.
    """
    for old in moved:
        path = old.partition(":")[0]
        module = _module_or_stand_in(path)
        # Python asks a module's __getattr__ for the names that the module lacks.
        vars(module)["__getattr__"] = partial(_find, moved, path)


def _module_or_stand_in(path: str) -> ModuleType:
    """Pickle imports a class's module, and the packages above it, before it looks for the class."""
    if path not in sys.modules:
        package = _module_or_stand_in(path.rpartition(".")[0])
        if not hasattr(package, "__path__") or find_spec(path) is None:
            sys.modules[path] = ModuleType(path)
    return import_module(path)


def _find(moved: Mapping[str, str], path: str, name: str) -> object:
    target = moved.get(f"{path}:{name}", moved.get(path))
    if target is None or name.startswith("__"):
        raise AttributeError(f"module {path!r} has no attribute {name!r}")
    module, _, new_name = target.partition(":")
    return getattr(import_module(module), new_name or name)
