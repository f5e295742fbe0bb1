import pickle

import pytest
from numpy.testing import assert_array_equal

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting import chain
from orthocate._fitting.contrasts import fit_contrasts
from orthocate._fitting.plan import Plan
from orthocate._fitting.plug_in import fit_plug_in
from orthocate._fitting.row_free import forget_rows, has_forgotten
from orthocate._learners.profiles import spread_of
from tests.orthocate.fitting.small_fits import ROWS, THREE_ARMS, record
from tests.orthocate.fitting.test_contrasts import SHARED

PLAN = Plan(0, library=["glm"])
RECORDS = {
    "score": lambda: chain.final_stage(record(plan=PLAN)),
    "stack": lambda: chain.final_stage(record(plan=Plan(0, library=["glm"], stacks=True))),
    "plug-in": lambda: fit_plug_in(ArmEstimand(), ROWS, PLAN),
    "arms": lambda: fit_contrasts(ArmEstimand(), THREE_ARMS, PLAN, SHARED),
}


@pytest.mark.filterwarnings("ignore:The metalearner gave every learner weight zero")
@pytest.mark.parametrize("kind", RECORDS)
def test_a_record_without_rows_predicts_the_same_and_its_ensembles_hold_no_weights(kind):
    whole = RECORDS[kind]()
    bare = forget_rows(whole, spread_of)
    assert_array_equal(bare.predictor.predict(ROWS.table), whole.predictor.predict(ROWS.table))
    assert len(pickle.dumps(whole.predictor)) - len(pickle.dumps(bare.predictor)) > 8 * 120
    assert ROWS.weight.tobytes() not in pickle.dumps(bare)
    assert not has_forgotten(whole)
    # A plug-in never had the rows that inference needs.
    assert has_forgotten(bare) == (kind != "plug-in")
