"""Reading the new rows on which fitted learners are judged."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from orthocate._inference.variation.reused_rows import check_held_out
from orthocate._inputs.reading import read_rows
from orthocate._inputs.rows import Rows
from orthocate._learners.base import CausalLearner, record_of
from superlearn import toolkit


def read_held_out(
    learners: Mapping[str, CausalLearner],
    X: toolkit.TableLike,
    y: ArrayLike,
    *,
    refusal: str,
    **given: Any,
) -> Rows:
    """The rows, read as the learners' own were, with a finding if they trained any of them.

    `given` are the other arguments of `fit`. `refusal` ends the error for rows whose `event` or
    `trial` does not suit the learners, which all estimate the same thing.
    """
    records = {name: record_of(learner, rows=False) for name, learner in learners.items()}
    estimand = next(iter(records.values())).estimand
    needed = set(estimand.indicators)
    if {name for name in ("event", "trial") if given.get(name) is not None} != needed:
        raise ValueError(f"Pass event= or trial= if, and only if, {refusal}.")
    settings = [vars(learner) for learner in learners.values()]
    adjusts = any(own.get("missing_outcome") == "adjust" for own in settings)
    # Only a contrast of several arms has labels.
    labels = settings[0].get("labels")
    given["control"] = labels[0] if labels else None
    given["coding"] = getattr(estimand, "coding", None)
    given["horizon"] = settings[0].get("horizon")
    rows = read_rows(X, y, missing_outcome="adjust" if adjusts else "refuse", **given)
    if any(own.get("labels") != rows.labels for own in settings):
        raise ValueError(f"These rows must have the arms that were fitted: {labels or (0, 1)}.")
    return replace(rows, findings=(*rows.findings, *check_held_out(rows, records)))
