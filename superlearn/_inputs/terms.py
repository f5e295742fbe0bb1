"""A design matrix whose categories stay codes, so that it takes no room for their dummies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from superlearn._inputs.memory import BYTES_PER_NUMBER, require
from superlearn._types import Array


@dataclass(frozen=True)
class Terms:
    """A matrix of numeric columns and dummies, in which the dummies are not written out.

    A "place" is a column's position in that matrix. Column j of `numbers` is at `number_places[j]`.
    Column k of `codes` is a categorical covariate: code 0 has no dummy, and the dummy of code c is
    at `level_places[k][c - 1]`. `shape`, `len`, selecting rows and `@` act as for the matrix.
    """

    numbers: Array
    number_places: Array
    codes: Array
    level_places: tuple[Array, ...] = ()

    @classmethod
    def of(cls, X: Array | Terms) -> Terms:
        """X itself, or a plain matrix as terms without any categorical covariate."""
        if isinstance(X, Terms):
            return X
        return cls(X, np.arange(X.shape[1]), np.empty((len(X), 0), dtype=np.int32))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self.number_places) + sum(map(len, self.level_places))

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Array | slice) -> Terms:
        return replace(self, numbers=self.numbers[rows], codes=self.codes[rows])

    def __matmul__(self, coef: Array) -> Array:
        product = self.numbers @ coef[self.number_places]
        for codes, places in zip(self.codes.T, self.level_places, strict=True):
            product += np.append(0.0, coef[places])[codes]
        return product

    def select(self, keep: Array) -> Terms:
        """The matrix's columns where `keep` is True. A level whose dummy goes becomes code 0."""
        new_place = np.cumsum(keep) - 1
        codes = np.empty_like(self.codes)
        for position, places in enumerate(self.level_places):
            new_code = np.append(0, np.where(keep[places], np.cumsum(keep[places]), 0))
            codes[:, position] = new_code[self.codes[:, position]]
        kept = keep[self.number_places]
        return Terms(
            numbers=self.numbers if kept.all() else self.numbers[:, kept],
            number_places=new_place[self.number_places[kept]],
            codes=codes,
            level_places=tuple(new_place[places[keep[places]]] for places in self.level_places),
        )

    def with_intercept(self) -> Terms:
        """The same matrix with a column of ones in front."""
        numbers = np.ones((len(self), 1 + self.numbers.shape[1]), order="F")
        numbers[:, 1:] = self.numbers
        level_places = tuple(places + 1 for places in self.level_places)
        return Terms(numbers, np.append(0, self.number_places + 1), self.codes, level_places)

    def dense(self, copies: float = 1) -> Array:
        """The matrix written out. It is refused if memory cannot hold `copies` of it."""
        if not self.level_places:
            return self.numbers
        n_rows, width = self.shape
        require(
            copies * BYTES_PER_NUMBER * n_rows * width,
            f"Nearly collinear columns need every dummy written out, and {width:,} columns",
            "Drop the columns that almost repeat others, or merge rare levels.",
        )
        matrix = np.zeros(self.shape)
        matrix[:, self.number_places] = self.numbers
        for codes, places in zip(self.codes.T, self.level_places, strict=True):
            rows = np.flatnonzero(codes)
            matrix[rows, places[codes[rows] - 1]] = 1
        return matrix
