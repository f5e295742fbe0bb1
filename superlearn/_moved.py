"""Where the names in older releases' pickles are now. No other module of superlearn knows them."""

import sys
from collections.abc import Mapping
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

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
    "superlearn.learners._xgboost": "superlearn.learners._trees.xgboost",
    "superlearn.learners._ranger": "superlearn.learners._trees.ranger",
    "superlearn.learners._extra_trees": "superlearn.learners._trees.extra_trees",
    "superlearn.learners._forest": "superlearn.learners._trees.forest",
    "superlearn.learners._tree_scaling": "superlearn.learners._trees.scaling",
    "superlearn._stack.adapter": "superlearn._adapters.adapter",
    "superlearn._stack.inner_folds": "superlearn._adapters.inner_folds",
}


def redirect_pickles(moved: Mapping[str, str]) -> None:
    """Let pickles find classes and functions that have moved, or have been renamed.

    Parameters
    ----------
    moved : dict
        From "old.module" to "new.module" for everything in a module, or from "old.module:OldName"
        to "new.module:NewName" for one name. An unchanged name need not be repeated.

    Returns
    -------
    None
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
