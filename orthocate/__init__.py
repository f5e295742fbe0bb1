from orthocate._learners.effects import (
    DRLearner,
    IPWLearner,
    PSDRLearner,
    RLearner,
    WeightedLearner,
)
from orthocate._learners.plug_in import SLearner, TLearner
