"""One study, written to real files of each kind and read back by pandas, gives one answer."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose

from tests.helpers import run_on_all

rng, N = np.random.default_rng(0), 500
chol = rng.normal(220, 45, N).round().clip(80, 300)
drug = rng.binomial(1, 1 / (1 + np.exp((220 - chol) / 60)))
FRAME = pd.DataFrame(
    {
        "chol": chol,
        "sex": rng.choice(["female", "male", ""], N, p=[0.45, 0.45, 0.1]),
        "visits": np.where(rng.uniform(size=N) < 0.1, np.nan, rng.poisson(2, N)),
        "drug": drug.astype(float),
        "died": np.where(
            rng.uniform(size=N) < 0.05, np.nan, rng.binomial(1, chol / 500 - drug / 10)
        ),
        "wt": rng.uniform(0.5, 2, N).round(2),
        "site": rng.integers(0, 40, N).astype(float),
    }
)
TOP_CODE = {"chol": {300: "300 or more"}}
LABELS = TOP_CODE | {"drug": {0: "placebo", 1: "statin"}, "died": {0: "No", 1: "Yes"}}


def csv(path):
    FRAME.to_csv(path, index=False)
    return pd.read_csv(path), None


def xlsx(path):
    FRAME.to_excel(path, index=False)
    return pd.read_excel(path), None


def dta(path):
    FRAME.to_stata(path, write_index=False, value_labels=LABELS)
    return pd.read_stata(path), "placebo"


def dta_with_missing_objects(path):
    FRAME.to_stata(path, write_index=False, value_labels=TOP_CODE)
    return pd.read_stata(path, convert_missing=True), None


def sav(path):
    pyreadstat.write_sav(FRAME, str(path), variable_value_labels=LABELS)
    return pd.read_spss(path), "placebo"


def xpt(path):
    pyreadstat.write_xport(FRAME, str(path), file_format_version=5)
    return pd.read_sas(path, encoding=None), None


def run(frame, control=None):
    roles = {"outcome": "died", "treatment": "drug", "sample_weight": "wt", "groups": "site"}
    quick = {"library": ["glm"], "n_repeats": 1, "n_jobs": 1, "random_state": 0, "verbose": False}
    return run_on_all(frame, **roles, control=control, **quick)


@pytest.fixture(scope="module")
def plain():
    return run(FRAME.replace("", np.nan))


@pytest.mark.parametrize("through", [csv, xlsx, dta, dta_with_missing_objects, sav, xpt])
def test_every_format_gives_the_same_study(through, plain, tmp_path):
    frame, control = through(tmp_path / f"study.{through.__name__.partition('_')[0]}")
    study = run(frame, control)
    assert_allclose(study.effects, plain.effects, rtol=1e-6)
    assert_allclose(study.learner.predict(frame), plain.learner.predict(FRAME), atol=1e-6)
    assert study.baseline.index.equals(plain.baseline.index)
