"""Weighted orthogonal learners, which estimate for whom a treatment works (arXiv:2303.12687)."""

from orthocate import datasets, exceptions, metrics, plots, weights
from orthocate._compare_learners import Comparison, compare_learners
from orthocate._inference.intervals.estimates import Estimate
from orthocate._inference.sensitivity.hidden_confounder import Sensitivity
from orthocate._inference.variation.validation import Validation
from orthocate._learners.arms import MultiArmLearner
from orthocate._learners.effects import (
    AutoLearner,
    DRLearner,
    IPWLearner,
    PSDRLearner,
    RLearner,
    WeightedLearner,
)
from orthocate._learners.outcomes import PotentialOutcomeLearner, TransportLearner
from orthocate._learners.plug_in import SLearner, TLearner
from orthocate._learners.survival import SurvivalLearner
from orthocate._legacy import install as _upgrade_older_pickles
from orthocate._run_study import run_study
from orthocate._studies.policy import Policy, learn_policy
from orthocate._studies.validate import validate
from orthocate._study import Study
from superlearn import load, save

__all__ = [
    "AutoLearner",
    "Comparison",
    "DRLearner",
    "Estimate",
    "IPWLearner",
    "MultiArmLearner",
    "PSDRLearner",
    "Policy",
    "PotentialOutcomeLearner",
    "RLearner",
    "SLearner",
    "Sensitivity",
    "Study",
    "SurvivalLearner",
    "TLearner",
    "TransportLearner",
    "Validation",
    "WeightedLearner",
    "compare_learners",
    "datasets",
    "exceptions",
    "learn_policy",
    "load",
    "metrics",
    "plots",
    "run_study",
    "save",
    "validate",
    "weights",
]

_upgrade_older_pickles()
