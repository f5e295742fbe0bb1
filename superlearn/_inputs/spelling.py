"""Treating text that looks the same as the same, however it is encoded."""

import unicodedata
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

# Not the joiners U+200C and U+200D, which change how Persian, Indic scripts and emoji look.
_INVISIBLE = [0xAD, 0x200B, 0x200E, 0x200F, *range(0x202A, 0x202F), 0x2060, 0xFEFF]
_SPACES = [0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F]
# For str.translate, which deletes the characters that map to None.
_PLAIN = {**dict.fromkeys(_INVISIBLE), **dict.fromkeys(_SPACES, " ")}


def appearance(label: Any) -> Any:
    """Text with composed accents, plain spaces and nothing invisible; other labels as they are."""
    if not isinstance(label, str) or label.isascii():
        return label
    return unicodedata.normalize("NFC", label.translate(_PLAIN))


def resemblance(text: str) -> str:
    """What is left of text without its case, spacing, joiners and typographic variants."""
    text = unicodedata.normalize("NFKC", appearance(text))
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    return " ".join(text.casefold().split())


def is_blank(label: Hashable) -> bool:
    """Whether a label is missing, or is text that shows nothing."""
    return label is None or (isinstance(label, str) and not resemblance(label))


def match(labels: Iterable[Hashable], known: Iterable[Hashable]) -> list[int | None]:
    """Each label's position in `known`: its own, or else that of one that looks the same."""
    exact = {label: position for position, label in enumerate(known)}
    alike = {appearance(label): position for label, position in exact.items()}
    return [exact.get(label, alike.get(appearance(label))) for label in labels]


def unify(series: pd.Series, known: Iterable[Hashable] = ()) -> pd.Series:
    """Give labels that look the same one spelling: that in `known`, or else the commonest.

    Returns `series` itself if nothing changes, and otherwise a new one of the same kind of dtype.
    """
    codes, labels = pd.factorize(series)
    known = list(known)
    if all(appearance(label) is label for label in (*labels, *known)):  # all ASCII, as is usual
        return series
    counts = np.bincount(codes[codes >= 0], minlength=len(labels))
    # From the rarest label to the commonest, so that the commonest overwrites its look-alikes.
    commonest = {appearance(label): label for label in labels[np.argsort(counts, kind="stable")]}
    spellings = [
        commonest[appearance(label)] if position is None else known[position]
        for label, position in zip(labels, match(labels, known), strict=True)
    ]
    changes = {old: new for old, new in zip(labels, spellings, strict=True) if old != new}
    if not changes:
        return series
    unified = series.astype(object).map(lambda label: changes.get(label, label), na_action="ignore")
    if not isinstance(series.dtype, pd.CategoricalDtype):
        return unified.astype(series.dtype)
    categories = dict.fromkeys(changes.get(label, label) for label in series.cat.categories)
    return unified.astype(pd.CategoricalDtype(list(categories), series.cat.ordered))
