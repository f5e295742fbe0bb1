"""Older layouts under any versions. tests/stored/ opens real pickles, under their own versions."""

from types import SimpleNamespace

from numpy.testing import assert_allclose

from orthocate import DRLearner, TLearner
from tests.helpers import linear, study

DATA = study(200)


def as_in_0_1_0(learner, **attributes):
    state = {k: v for k, v in learner.get_params(deep=False).items() if k != "n_repeats"}
    state |= {"_modifier_schema": learner._record.predictor.modifiers, "ensembles_": None}
    opened = type(learner).__new__(type(learner))
    opened.__setstate__(state | attributes)
    assert_allclose(opened.predict(DATA.X), learner.predict(DATA.X))
    assert vars(opened).keys() == vars(learner).keys()
    return opened


def test_a_learner_of_0_1_0_gets_todays_record():
    learner = linear(DRLearner).fit(DATA.X, DATA.y, treatment=DATA.a)
    record = learner._record
    opened = as_in_0_1_0(
        learner,
        _data=record.rows,
        _final=SimpleNamespace(fits=record.predictor.model.fits, outcome=None, weight=None),
        _bounds=record.predictor.bounds,
        _fitted_weight=record.estimand.weight,
        _fitted_arms=(0, 1),
        nuisances_=record.nuisances,
    )
    assert opened._record.estimand == record.estimand
    assert opened.average_effect() == learner.average_effect()

    plug_in = linear(TLearner, effect_model=None).fit(DATA.X, DATA.y, treatment=DATA.a)
    fits = plug_in._record.predictor.model.fits
    opened = as_in_0_1_0(
        plug_in, _data=record.rows, _projection=None, _outcome_fits=fits, _average=7
    )
    assert opened.average_effect().value == 7
