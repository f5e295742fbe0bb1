"""Losses of predictions shaped like `Sample.target`."""

import numpy as np

from superlearn._types import Array


def squared_error(target: Array, prediction: Array) -> Array:
    """Per row; summed over classes beyond two."""
    return ((target - prediction) ** 2).reshape(len(target), -1).sum(axis=1)


def log_loss(target: Array, prediction: Array) -> Array:
    """Per row, in nats."""
    if target.ndim == 1:
        right = np.where(target == 1, prediction, 1 - prediction)
    else:
        right = (target * prediction).sum(axis=1)
    return -np.log(np.clip(right, 1e-15, 1))


def auc_with_influence(target: Array, prediction: Array, weight: Array) -> tuple[float, Array]:
    """The weighted AUC, ties counting half, and each row's share of its error (DeLong's).

    Beyond two classes, the mean over classes against the rest. NaN if only one class has weight.
    """
    areas, influences = [], []
    n_rows = len(target)
    for y, score in zip(
        target.reshape(n_rows, -1).T, prediction.reshape(n_rows, -1).T, strict=True
    ):
        positive, negative = weight * y, weight * (1 - y)
        if not positive.any() or not negative.any():
            continue
        positive, negative = positive / positive.sum(), negative / negative.sum()
        rank = np.unique(score, return_inverse=True)[1]
        positives, negatives = np.bincount(rank, positive), np.bincount(rank, negative)
        beats = (np.cumsum(negatives) - negatives / 2)[rank]
        beaten_by = 1 - (np.cumsum(positives) - positives / 2)[rank]
        area = positive @ beats
        areas.append(area)
        influences.append(positive * (beats - area) + negative * (beaten_by - area))
    if not areas:
        return np.nan, np.zeros(n_rows)
    return float(np.mean(areas)), np.mean(influences, axis=0)


def risk(loss: str, target: Array, prediction: Array, weight: Array) -> float:
    """The weighted mean loss; for "auc", one minus the AUC."""
    if loss == "auc":
        return 1 - auc_with_influence(target, prediction, weight)[0]
    return float(np.average(ROW_LOSSES[loss](target, prediction), weights=weight))


ROW_LOSSES = {"squared_error": squared_error, "log_loss": log_loss}
