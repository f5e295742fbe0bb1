import pickle
import sys
from fractions import Fraction

import pytest

from superlearn import learners
from superlearn.toolkit import redirect_pickles


def unpickle(module, name):
    return pickle.loads(f"c{module}\n{name}\n.".encode())


def test_a_pickle_finds_a_module_or_a_name_that_has_moved(monkeypatch):
    for path in ("superlearn._gone", "superlearn._gone.too"):
        monkeypatch.setitem(sys.modules, path, None)  # so that the stand-in is removed afterwards
        del sys.modules[path]
    old = "superlearn._gone.too"
    redirect_pickles({old: "fractions", f"{old}:Ratio": "fractions:Fraction"})
    assert unpickle(old, "Fraction") is unpickle(old, "Ratio") is Fraction
    assert not hasattr(sys.modules[old], "__all__")
    with pytest.raises(AttributeError):
        unpickle(old, "Unknown")


def test_a_module_that_became_a_folder_gives_only_the_names_that_moved():
    assert unpickle("superlearn.learners._glm", "GLMRegressor") is learners.GLMRegressor
    assert hasattr(sys.modules["superlearn.learners._glm"], "__path__")
    with pytest.raises(AttributeError):
        unpickle("superlearn.learners._glm", "np")
