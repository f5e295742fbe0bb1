"""The rules of docs/architecture.md."""

import ast
import inspect
from graphlib import TopologicalSorter
from pathlib import Path

from sklearn.base import BaseEstimator

import orthocate

ROOT = Path(orthocate.__file__).parent
PARTS = ["_inputs", "_estimands", "_fitting", "_inference", "_learners", "_studies", "_report"]
TREES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in ROOT.rglob("*.py")
}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("orthocate"):
            for alias in node.names:
                yield node.module, alias.name


GRAPH = {
    module: {f"{m}.{name}" if f"{m}.{name}" in TREES else m for m, name in imports(tree)}
    for module, tree in TREES.items()
}


def test_each_part_imports_only_from_those_before_it_and_there_is_no_circle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) >= len(TREES)
    for module, imported in GRAPH.items():
        if (part := module.split(".")[1]) in PARTS:
            later = PARTS[PARTS.index(part) + 1 :]
            assert not [name for name in imported if set(name.split(".")) & set(later)], module


def test_no_module_uses_anothers_private_members():
    for module, tree in TREES.items():
        assert not [name for _, name in imports(tree) if name.startswith("_")], module
        nodes = list(ast.walk(tree))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {
            node.target.id
            for node in nodes
            if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)
        }
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        assert {name for name in used if name[0] == "_" and name[-1] != "_"} <= own, module


def test_at_most_two_classes_lie_between_a_learner_and_scikit_learn():
    for _, kind in inspect.getmembers(orthocate, inspect.isclass):
        if issubclass(kind, BaseEstimator):
            assert sum(base.__module__.startswith("orthocate") for base in kind.__mro__) <= 3


def test_inference_reaches_clusters_only_through_the_sampling_design():
    for module, tree in TREES.items():
        if module.startswith("orthocate._inference"):
            assert "groups" not in {getattr(node, "attr", None) for node in ast.walk(tree)}, module
