"""A direction that makes death a good thing is doubted, and no other."""

import numpy as np
import pytest

from orthocate._report.words.direction import check_direction
from superlearn.exceptions import DataWarning
from superlearn.learners import MeanRegressor
from tests.helpers import run_on_all, study
from tests.orthocate.report.records import question, results


@pytest.mark.parametrize(
    ("kind", "label", "doubted"),
    [
        ("risk", "died", True),
        ("risk", "Death within 30 days", True),
        ("risk", "30-day mortality", True),
        ("risk", "in_hospital_death", True),
        ("survival", "recurrence or death", False),
        ("survival", "progression-free survival", False),
        ("risk", "death avoided", None),
        ("risk", "non-fatal course", None),
        ("risk", "recovery", None),
        ("mean", "mortality", None),
        ("survival", "death", False),
        ("incidence", "all-cause mortality", False),
        ("rmst", "death from cancer", False),
        ("survival", "discharge", None),
    ],
)
def test_only_the_direction_that_wants_death_is_doubted(kind, label, doubted):
    is_time = kind not in ("risk", "mean")
    for given in (True, False, None):
        names = (
            {"event": "end", "labels": {"end": label}} if is_time else {"labels": {"pain": label}}
        )
        asked = question(higher_is_better=given, **names)
        found = check_direction(results(kind=kind, horizon=2 if is_time else None, question=asked))
        assert len(found) == (given is not None and given is doubted)


def test_a_study_warns_of_it_and_says_so_in_its_verdict():
    d = study(200)
    frame = d.X.assign(a=d.a, time=np.exp(d.y / 4), died=np.arange(200) % 5 > 0)
    timed = {"outcome": "time", "event": "died", "horizon": 1, "n_intervals": 2}
    timed["labels"] = {"died": "death"}
    quick = {"library": ["glm"], "effect_model": MeanRegressor(), "n_repeats": 1, "n_jobs": 1}
    quick |= {"random_state": 0, "verbose": False}
    with pytest.warns(DataWarning, match="a shorter time to death counts as better.*pass True"):
        found = run_on_all(frame, treatment="a", higher_is_better=False, **timed, **quick)
    assert "direction" in found.findings["kind"].tolist()
    assert "shorter time to death" in found.verdict and "shorter time" in found.warnings[-1]
