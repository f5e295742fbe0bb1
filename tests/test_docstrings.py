"""Every public callable has a numpydoc docstring that fits its signature, and its examples run."""

import dataclasses
import doctest
import importlib
import inspect
import re

import pytest

from orthocate._inference.variation.heterogeneity import HeterogeneityTest
from orthocate._learners.arms import Contrast

MODULES = [
    *(f"superlearn{m}" for m in ("", ".learners", ".screeners", ".plots", ".exceptions")),
    *(f"orthocate{m}" for m in ("", ".weights", ".datasets", ".metrics", ".plots", ".exceptions")),
]
# Users get these from a call and never build them, so they document their attributes.
RESULTS = {
    *("Comparison", "CrossValidation", "Estimate", "HeterogeneityTest", "Policy"),
    *("Sensitivity", "Study", "SyntheticData", "Validation"),
}
MOST_USED = [
    *("SuperLearnerRegressor", "SuperLearnerClassifier", "cross_validate", "expand_grid", "save"),
    *("run_study", "compare_learners", "validate", "learn_policy", "make_setup", "plot_forest"),
    *("AutoLearner", "DRLearner", "RLearner", "WeightedLearner", "TLearner", "SurvivalLearner"),
    *("MultiArmLearner", "ScoreLearner.average_effect", "ScoreLearner.group_effects"),
    *("ScoreLearner.heterogeneity_test", "ScoreLearner.sensitivity"),
]


def is_ours(item):
    item = getattr(item, "fget", item)
    module = getattr(item, "__module__", None) or ""
    return hasattr(item, "__qualname__") and module.startswith(("superlearn", "orthocate"))


def public_items():
    """Functions and classes, and the classes' methods and properties, by their qualified names."""
    modules = map(importlib.import_module, MODULES)
    items = [getattr(module, name) for module in modules for name in module.__all__]
    items = [item for item in items if inspect.isfunction(item) or inspect.isclass(item)]
    items += [Contrast, HeterogeneityTest]
    for owner in list(filter(inspect.isclass, items)):
        items += [member for name, member in inspect.getmembers(owner) if not name.startswith("_")]
    return {getattr(item, "fget", item).__qualname__: item for item in filter(is_ours, items)}


PUBLIC = public_items()
CALLABLES = {
    name: item
    for name, item in PUBLIC.items()
    if callable(item) and not (inspect.isclass(item) and issubclass(item, Exception))
}


def sections(item):
    parts = re.split(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", inspect.cleandoc(item.__doc__), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names in a section, each of which must have a type and a description."""
    names = []
    for entry in re.split(r"\n(?=\S)", section.strip()) if section else ():
        match = re.fullmatch(r"(\*{0,2}\w+(?:, \w+)*)(?: : \S.*)?((?:\n+ {4}.*)+)", entry.strip())
        assert match, f"no description: {entry}"
        assert " : " in entry or entry.startswith("*"), f"no type: {entry}"
        names += match[1].lstrip("*").split(", ")
    return names


def parameters(item):
    return [p for p in inspect.signature(item).parameters.values() if p.name != "self"]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_opens_with_a_sentence(name):
    docstring = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    assert docstring.partition("\n")[0].endswith(".")
    assert not re.search(r"^\{[\w, ]+\}$", docstring, re.M), "it lacks @shared_parameters"


@pytest.mark.parametrize("name", CALLABLES)
def test_a_docstring_describes_each_parameter_in_order_and_the_result(name):
    item, found = CALLABLES[name], sections(CALLABLES[name])
    if name in RESULTS:
        fields = dataclasses.fields(item) if dataclasses.is_dataclass(item) else ()
        documented = described(found.get("Attributes"))
        assert {field.name for field in fields if field.name[0] != "_"} <= set(documented)
    else:
        assert described(found.get("Parameters")) == [p.name for p in parameters(item)]
    if not inspect.isclass(item):
        assert found.get("Returns", found.get("Yields", "")).strip()


@pytest.mark.parametrize("name", CALLABLES)
def test_every_parameter_has_a_real_type(name):
    for parameter in parameters(CALLABLES[name]):
        starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if not starred and not parameter.name.startswith("_"):
            annotation = str(parameter.annotation)
            assert not re.fullmatch(r"(typing\.)?Any( \| None)?", annotation), parameter.name


@pytest.mark.parametrize("name", MOST_USED)
def test_the_most_used_have_an_example(name):
    assert ">>> " in sections(PUBLIC[name])["Examples"]


@pytest.mark.usefixtures("close_figures")
@pytest.mark.parametrize("name", [n for n, item in PUBLIC.items() if ">>>" in (item.__doc__ or "")])
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
