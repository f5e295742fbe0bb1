"""Agreement with the recordings of the authors' pipeline, run with the glm-only library."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.common import RECORDINGS
from orthocate import DRLearner, IPWLearner, PSDRLearner, RLearner, SLearner
from orthocate.datasets import make_setup
from superlearn.exceptions import ZeroWeightsWarning

pytestmark = pytest.mark.filterwarnings("ignore::orthocate.exceptions.OverlapWarning")
LEARNERS = {"ipw": IPWLearner, "dr": DRLearner, "r": RLearner, "psdr": PSDRLearner}


def recorded(kind, setup):
    return pd.read_csv(RECORDINGS / "pipeline" / kind / f"setup{setup}_01.csv.gz")


@pytest.mark.parametrize("setup", [1, 2, 3])
@pytest.mark.parametrize("name", LEARNERS)
def test_every_step_matches_r(setup, name):
    data, steps = make_setup(setup, random_state=1000 * setup + 1), recorded("glm", setup)
    train, test = data[:1000], data[1000:]
    model = LEARNERS[name](library=["glm"], cv=np.repeat(["A", "B"], 500), random_state=0)
    if (setup, name) == (3, "ipw"):  # R's weights are all zero, and it predicts 0
        with pytest.warns(ZeroWeightsWarning):
            model.fit(train.X, train.y, treatment=train.treatment)
        assert model.predict(test.X).std() > 0
    else:
        model.fit(train.X, train.y, treatment=train.treatment)
        assert_allclose(model.predict(test.X), steps[f"effect_{name}"][1000:], rtol=1e-6)
    nuisances = model.nuisances_.drop(columns="fold")
    assert_allclose(nuisances, steps[nuisances.columns][:1000], rtol=1e-6)
    assert_allclose(model.pseudo_outcome_, steps[f"pseudo_{name}"][:1000], rtol=1e-6)


@pytest.mark.parametrize("setup", [1, 2, 3])
def test_the_s_learner_is_the_authors_t_learner(setup):
    data = make_setup(setup, random_state=1000 * setup + 1)
    train = data[:1000]
    model = SLearner(library=["glm"]).fit(train.X, train.y, treatment=train.treatment)
    assert_allclose(model.predict(data[1000:].X), recorded("glm", setup)["effect_t"][1000:], 1e-6)
