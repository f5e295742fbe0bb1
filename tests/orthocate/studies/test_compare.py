import base64
import io
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from orthocate import RLearner, compare_learners, plots
from orthocate.__main__ import _main
from orthocate.exceptions import OverlapWarning
from superlearn.learners import GLMClassifier
from tests.helpers import NeverFitted, study

d = study(900)
NAMES = ["<b>bold</b>", "$x_{$", "体重"]
X = d.X.set_axis(NAMES, axis=1).assign(ward=np.resize(["<script>alert(1)</script>", "a&b"], 900))


def compare(**settings):
    settings = {"y": d.y, "library": ["glm", "mean"], "random_state": 0} | settings
    return compare_learners(X, treatment=d.a, **settings)


@pytest.fixture(scope="module")
def result():
    return compare(learners=["ipw", "dr", "r", "psdr", "t", "s", "entropy"])


def test_each_learner_is_what_fitting_it_on_the_training_rows_gives(result):
    train = ~result.rows["held_out"].to_numpy()
    assert train.sum() == 600
    alone = RLearner(library=["glm", "mean"], random_state=0)
    alone.fit(X[train], d.y[train], treatment=d.a[train])
    assert_allclose(result.validation.predictions["r"], alone.predict(X[~train]))
    assert result.summary.loc["r", "average"] == pytest.approx(alone.average_effect().value)
    assert result.summary.loc["r", "share_positive"] == np.mean(alone.predict(X[~train]) > 0)


def test_held_out_outcomes_reach_no_model(result):
    spoiled = compare(y=np.where(result.rows["held_out"], 100, d.y), learners=["r", "t"])
    assert_allclose(spoiled.validation.predictions, result.validation.predictions[["r", "t"]])
    assert_allclose(spoiled.rows["q1"], result.rows["q1"])


def test_the_report_names_the_treatment_and_outcome_and_survival_is_sent_to_run_study(tmp_path):
    named = {"y": pd.Series(d.y, name="<kg>"), "treatment": pd.Series(d.a, name="quit")}
    compare_learners(d.X[["v"]], **named, learners=["r"], library="glm").to_html(
        tmp_path / "r.html"
    )
    assert "treatment is quit and the outcome is &lt;kg&gt;" in (tmp_path / "r.html").read_text(
        "utf-8"
    )
    with pytest.raises(TypeError, match=r"survival.*run_study"):
        compare(event=d.a, horizon=1)


def test_the_nuisances_are_fitted_once():
    sizes = []

    class Counting(GLMClassifier):
        def fit(self, X, y):
            sizes.append(len(y))
            return super().fit(X, y)

    compare(propensity_model=Counting())
    assert sizes == [300, 300]


def test_groups_are_held_out_whole_and_the_recorded_seed_reproduces_the_study():
    groups = np.arange(900) // 5
    first = compare(groups=groups, random_state=None, test_size=0.25, learners=["r"])
    assert first.rows["held_out"].groupby(groups).mean().value_counts().to_dict() == {0: 135, 1: 45}
    again = compare(
        groups=groups, random_state=first.settings["random_state"], test_size=0.25, learners=["r"]
    )
    assert pickle.loads(pickle.dumps(again)).summary.equals(first.summary)


@pytest.mark.parametrize("settings", [{"learners": ["x"]}, {"test_size": 30}, {"modifiers": "age"}])
def test_bad_settings_are_refused_before_fitting(settings):
    with pytest.raises(ValueError, match=next(iter(settings))[:-1]):
        compare(library=[NeverFitted()], **settings)


def test_the_report_is_self_contained_and_names_stay_text(tmp_path):
    with pytest.warns(OverlapWarning):
        compare(clip=0.3).to_html(tmp_path / "report.html", title="<i>")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search('<b>|<i>|<script|href=|src="(?!data:)', page)
    for expected in ("&lt;b&gt;bold", "体重", "clipped at 0.3", "scikit-learn", "random_state"):
        assert expected in page
    images = [base64.b64decode(image) for image in re.findall('base64,([^"]+)', page)]
    labels = {text for image in images for text in ElementTree.fromstring(image).itertext()}
    assert {*NAMES, "<script>alert(1)</script>"} <= labels


@pytest.mark.filterwarnings("ignore:Glyph")  # the machine may have no Chinese font
def test_every_picture_draws_on_the_given_axes(result):
    for kind in re.findall(r'"(\w+)"', result.plot.__doc__):
        ax = Figure().subplots()
        assert result.plot(kind, ax=ax) is ax
        assert ax.has_data()
        ax.figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.usefixtures("close_figures")
def test_plots_draw_what_they_are_given(result):
    curve = result.curves[NAMES[0]]
    assert_allclose(plots.plot_effect_curve(curve).lines[0].get_ydata(), curve["value"])
    assert_allclose(
        result.plot("toc").lines[0].get_ydata(), result.validation.curves.loc["ipw"].toc
    )
    assert sum(bar.get_height() for bar in result.plot("inverse_weights").patches) == pytest.approx(
        200
    )
    errors = pd.DataFrame({"learner": list("abc") * 20, "mse": np.tile([1.0, 2.0, 90.0], 20)})
    assert (
        plots.plot_errors(errors, zoom=True).get_ylim()[1]
        < 90
        < plots.plot_errors(errors).get_ylim()[1]
    )


def test_the_command_prints_the_table_and_writes_the_report(tmp_path, capsys):
    _main(["--seed", "1", "--library", "glm", "--output", str(tmp_path / "icu.html")])
    printed = capsys.readouterr()
    assert re.search(r"^r +overlap +0\.\d+", printed.out, re.MULTILINE)
    assert re.search(r"^Effect: .*dialysis = 1.*^The truth", printed.out, re.MULTILINE | re.DOTALL)
    assert "100%" in printed.err
    assert "synthetic" in (tmp_path / "icu.html").read_text(encoding="utf-8")
    with pytest.raises(SystemExit):
        _main(["--output", str(tmp_path / "nowhere" / "icu.html")])
