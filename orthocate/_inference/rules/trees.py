"""A treatment rule as a tree of questions, and what it gives to each row."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from orthocate._inference.rules.questions import Question
from orthocate._types import Array

# `columns[j]` holds the values of the modifier at position j.
ByColumn = Array | Mapping[int, Array]


@dataclass(frozen=True)
class Split:
    """A question, and the tree that follows each answer."""

    question: Question
    yes: "Tree"
    no: "Tree"


@dataclass(frozen=True)
class Lot:
    """A leaf whose rows get the `arm` with this `chance`, and otherwise the control."""

    arm: int
    chance: float


# Any other leaf is the number of its arm, from 0 for the control.
Leaf = Lot | int
Tree = Split | Leaf


def leaves_of(tree: Tree, columns: ByColumn, reached: Array) -> Iterator[tuple[Leaf, Array]]:
    """Each leaf with the mask of its rows, among those `reached`. A yes comes before its no."""
    if isinstance(tree, Split):
        answers = tree.question.ask(columns[tree.question.column])
        yield from leaves_of(tree.yes, columns, reached & answers)
        yield from leaves_of(tree.no, columns, reached & ~answers)
    else:
        yield tree, reached


def with_leaves(tree: Tree, leaves: Iterator[Leaf]) -> Tree:
    """The tree with these leaves, in the order of `leaves_of`, less splits that decide nothing."""
    if not isinstance(tree, Split):
        return next(leaves)
    yes, no = with_leaves(tree.yes, leaves), with_leaves(tree.no, leaves)
    return yes if yes == no else Split(tree.question, yes, no)


def arm_chances(tree: Tree, columns: ByColumn, n_rows: int, n_arms: int) -> Array:
    """By row and arm, the chance that the tree gives that arm."""
    chances = np.zeros((n_rows, n_arms))
    for leaf, rows in leaves_of(tree, columns, np.ones(n_rows, dtype=bool)):
        if isinstance(leaf, Lot):
            chances[rows, 0], chances[rows, leaf.arm] = 1 - leaf.chance, leaf.chance
        else:
            chances[rows, int(leaf)] = 1
    return chances


def questions_in(tree: Tree) -> Iterator[Question]:
    """The question of every split."""
    if isinstance(tree, Split):
        yield tree.question
        yield from questions_in(tree.yes)
        yield from questions_in(tree.no)
