"""Records of studies with round numbers, so that each sentence can be worked out by hand."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._inference.rules.branches import Branch
from orthocate._inference.sensitivity.hidden_confounder import Sensitivity
from orthocate._inputs.codebook import Codebook
from orthocate._legacy.studies import from_moments
from orthocate._report.words.verdict import verdict
from orthocate._studies.claims import undermining
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.results import Flow, Pair, StudyResults
from superlearn.toolkit import Finding

POOR_OVERLAP = Finding("overlap", "undermines", "The old are never treated.", "Leave them out.")
TREE = Branch(
    (),
    1,
    branches=(
        Branch(
            ("age is above 60",),
            0.6,
            branches=(
                Branch(("age is above 60", "sex is 1"), 0.3, treat=True),
                Branch(("age is above 60", "sex is 0"), 0.3, treat=False),
            ),
        ),
        Branch(("age is at most 60",), 0.4, treat=True),
    ),
)


def estimates(**rows):
    """A table whose p-values are those of its intervals."""
    table = pd.DataFrame(rows, index=["value", "lower", "upper"], dtype=float).T
    z = 3.92 * table["value"] / (table["upper"] - table["lower"])
    return table.assign(p_value=2 * stats.norm.sf(z.abs()))


def policy(nobody=(0.3, 0.2, 0.4), everyone=(0.1, 0.05, 0.15), tree=TREE):
    gains = estimates(**{"treating nobody": nobody, "treating everyone": everyone})
    return SimpleNamespace(value=gains, tree=tree)


def sensitivity(estimate=0.2, interval=0.125):
    return Sensitivity(*[None] * 6, estimate, interval, None, pd.DataFrame([[0.5]]))


def balance(before=(-0.5, 0.2), after=(0.01, -0.04)):
    return pd.DataFrame({"before": before, "after": after}, index=["age", "sex"])


def pair(arm="aspirin", **changes):
    fields = {"balance": balance(), "effective_sizes": [1100.2, 350.0], "p_variation": 0.4}
    fields |= {"modifiers": pd.Series({"age": 0.5, "sex": 0.6})}
    return Pair(arm, **fields | changes)


def question(labels=None, levels=None, units=None, **changes):
    fields = {"outcome": "pain", "treatment": "drug", "covariates": ["age", "sex"], "event": None}
    fields |= {"higher_is_better": True, "randomised": False}
    codebook = Codebook(labels or {}, levels or {}, units or {})
    return StudyQuestion(**fields | changes, codebook=codebook)


def arms(**changes):
    columns = {"rows": [1200, 400], "missing": 0, "mean": [0.2, 0.55]} | changes
    return pd.DataFrame(columns, index=["placebo", "aspirin", "codeine"][: len(columns["rows"])])


def results(settings=None, **changes):
    """Aspirin raises pain from 0.25 to 0.5, unless the `changes` say otherwise."""
    baseline = {"placebo": [61.0, 0.25], "placebo_sd": [9.0, 0.4], "aspirin": [65.0, 0.5]}
    baseline |= {"aspirin_sd": [8.0, 0.5], "is_share": [False, True]}
    recorded = {"sample_weight": None, "groups": None, "library": "fast", "n_repeats": 1}
    recorded |= {"random_state": 7, "versions": {"python": "3.11", "numpy": "2.0"}}
    fields = {
        "question": question(),
        "kind": "mean",
        "horizon": None,
        "weight": "uniform",
        "folds": 5,
        "calibrated": False,
        "arms": arms(),
        "arm_means": estimates(placebo=(0.25, 0.2, 0.3), aspirin=(0.5, 0.4, 0.6)),
        "effects": estimates(aspirin=(0.25, 0.1, 0.4)),
        "ratios": None,
        "curves": None,
        "pairs": [pair()],
        "baseline": pd.DataFrame(baseline, index=["age", "sex"]),
        "chances": None,
        "findings": [],
        "accepted": (),
        "settings": recorded | (settings or {}),
        "models": ("propensity", "outcome"),
        "flow": Flow({}),
        "policy": policy(tree=Branch((), 1, True)),
    }
    fields |= changes
    if fields["question"].higher_is_better is None or undermining(
        fields["findings"], fields["accepted"]
    ):
        fields["policy"] = None
    fields.setdefault("characteristics", from_moments(fields["baseline"]))
    return StudyResults(**fields)


def three_arms(*pairs, **changes):
    """Codeine is added, with an effect that has no interval."""
    fields = {
        "arms": arms(rows=[1200, 400, 100], mean=[0.2, 0.55, 0.1]),
        "arm_means": estimates(placebo=[0.25] * 3, aspirin=[0.5] * 3, codeine=[0.15] * 3),
        "effects": estimates(aspirin=(0.25, 0.1, 0.4), codeine=(-0.1, np.nan, np.nan)),
        "pairs": list(pairs) or [pair(), pair("codeine")],
    }
    baseline = results().baseline
    baseline.insert(4, "codeine", [np.nan, 0.75])
    baseline.insert(5, "codeine_sd", [np.nan, 0.4])
    return results(baseline=baseline, **fields | changes)


def said(topic, **changes):
    """The verdict's paragraph on this topic."""
    return verdict(results(**changes))[topic]


def risks(control, treated, lower, upper, **changes):
    """A study of a chance, with these levels and this interval of their difference."""
    means = estimates(placebo=[control] * 3, aspirin=[treated] * 3)
    effects = estimates(aspirin=(treated - control, lower, upper))
    return results(**{"kind": "risk", "arm_means": means, "effects": effects} | changes)
