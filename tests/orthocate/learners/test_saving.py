import numpy as np
import pytest
from numpy.testing import assert_array_equal

import orthocate
from tests.helpers import study

d = study(301)
folds = np.arange(301) % 3
LEARNERS = {
    "r": (orthocate.RLearner(cv=folds), {}),
    "t": (orthocate.TLearner(), {}),
    "arms": (orthocate.MultiArmLearner("a"), {"treatment": np.resize(["a", "b", "c"], 301)}),
    "survival": (orthocate.SurvivalLearner(1), {"y": np.exp(d.y), "event": folds > 0}),
}


@pytest.mark.parametrize("name", LEARNERS)
def test_a_learner_saved_without_its_data_predicts_and_holds_nothing_per_row(name, tmp_path):
    model, more = LEARNERS[name]
    model.set_params(library=["glm", "mean"], random_state=0)
    model.fit(**{"X": d.X, "y": d.y, "treatment": d.a} | more)
    orthocate.save(model, whole := tmp_path / "whole", include_data=True)
    orthocate.save(model, bare := tmp_path / "bare", include_data=False)
    for path in (whole, bare):
        assert_array_equal(orthocate.load(path).predict(d.X), model.predict(d.X))
    # Pickle writes 301, the length of anything that is kept by row, as these three bytes.
    assert b"M-\x01" in whole.read_bytes()
    assert b"M-\x01" not in bare.read_bytes()
    loaded = orthocate.load(bare)
    assert loaded.ensembles_.equals(model.ensembles_)
    if name != "t":
        assert orthocate.load(whole).arm_means().equals(model.arm_means())
        assert not hasattr(loaded, "nuisances_")
        with pytest.raises(ValueError, match="include_data=False"):
            loaded.arm_means()
