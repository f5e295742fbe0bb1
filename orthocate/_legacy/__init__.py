"""The names and layouts in older releases' pickles. No other part of orthocate knows them."""

from orthocate._estimands.survival import Survival
from orthocate._fitting.contrasts import Contrasts
from orthocate._fitting.record import PlugIn
from orthocate._fitting.row_free import RowFree
from orthocate._learners.base import CausalLearner
from orthocate._legacy import learners, studies
from orthocate._studies.columns import StudyQuestion
from orthocate._studies.results import StudyResults
from superlearn.toolkit import redirect_pickles, upgrade_on_loading

MOVED_NAMES = {
    # Release 0.1.0
    "orthocate._analysis.estimates": "orthocate._inference.intervals.estimates",
    "orthocate._analysis.validation": "orthocate._inference.variation.validation",
    "orthocate._core.data:Data": "orthocate._inputs.rows:Rows",
    "orthocate._core.final:FinalStage": "orthocate._legacy.learners:Attributes",
    "orthocate._core.scores:Score": "orthocate._legacy.learners:Attributes",
    "orthocate._study.comparison": "orthocate._compare_learners",
    "orthocate.weights:_entropy": "orthocate._estimands.weights",
    "orthocate.weights:_entropy_slope": "orthocate._estimands.weights",
    "orthocate.weights:_line": "orthocate._estimands.weights",
    "orthocate.weights:_overlap": "orthocate._estimands.weights",
    "orthocate.weights:_overlap_slope": "orthocate._estimands.weights",
    "orthocate.weights:_window": "orthocate._estimands.weights",
    "orthocate.weights:_window_slope": "orthocate._estimands.weights",
    "orthocate.weights:_Overlap": "orthocate._estimands.weights:Weight",
    # Release 0.2.0
    "orthocate._estimands.base:Estimand": "orthocate._estimands.of_arms:ArmEstimand",
    "orthocate._fitting.candidates": "orthocate._fitting.stacking.candidates",
    "orthocate._fitting.stack": "orthocate._fitting.stacking.stack",
    "orthocate._inference.estimates": "orthocate._inference.intervals.estimates",
    "orthocate._inference.questions": "orthocate._inference.rules.questions",
    "orthocate._inference.rule_wording": "orthocate._inference.rules.branches",
    "orthocate._inference.sensitivity:Sensitivity": (
        "orthocate._inference.sensitivity.hidden_confounder"
    ),
    "orthocate._inference.tree_search": "orthocate._inference.rules.trees",
    "orthocate._inference.validation": "orthocate._inference.variation.validation",
    "orthocate._inference.variation:HeterogeneityTest": (
        "orthocate._inference.variation.heterogeneity"
    ),
    "orthocate._studies.comparison": "orthocate._compare_learners",
    "orthocate._studies.whole.columns:Question": "orthocate._studies.columns:StudyQuestion",
    "orthocate._studies.whole.results": "orthocate._studies.results",
    "orthocate._studies.whole.results:Results": "orthocate._studies.results:StudyResults",
    "orthocate._studies.whole.study": "orthocate._study",
}


def install() -> None:
    """Have older pickles upgraded as they load. Parts are loaded before what holds them."""
    redirect_pickles(MOVED_NAMES)
    upgrade_on_loading(Survival)
    upgrade_on_loading(RowFree, learners.upgrade_row_free)
    upgrade_on_loading(PlugIn, learners.upgrade_row_free)
    upgrade_on_loading(Contrasts, learners.upgrade_contrasts)
    upgrade_on_loading(CausalLearner, learners.upgrade_learner)
    upgrade_on_loading(StudyQuestion)
    upgrade_on_loading(StudyResults, studies.upgrade_results)
