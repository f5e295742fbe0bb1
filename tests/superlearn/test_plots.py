"""The plots draw the numbers of the summary that they are given."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from superlearn import plots

pytestmark = pytest.mark.usefixtures("close_figures")
ENSEMBLE = pd.DataFrame({"cv_risk": [2.0, 5.0], "weight": [0.75, 0.25]}, index=["glm", "mean"])


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_each_bar_is_as_long_as_its_learners_weight_and_labelled_with_it():
    ax = plots.plot_weights(ENSEMBLE)
    assert names(ax) == ["glm", "mean"]
    assert_allclose([bar.get_width() for bar in ax.patches], [0.75, 0.25])
    assert_allclose([bar.get_center()[1] for bar in ax.patches], [0, 1], atol=1e-12)
    assert [text.get_text() for text in ax.texts] == ["0.75", "0.25"]
    assert ax.get_xlabel() == "Weight in the ensemble"
    assert 1.1 * 0.75 < ax.get_xlim()[1] < 1.2 * 0.75  # room for the label, and little more


def test_an_ensembles_risks_are_points_without_intervals():
    ax = plots.plot_risks(ENSEMBLE)
    assert names(ax) == ["glm", "mean"]
    assert_allclose(ax.lines[0].get_xydata(), [[2, 0], [5, 1]])
    assert not ax.collections
    assert ax.get_xlabel() == "Cross-validated risk"
    assert all(line.get_visible() for line in ax.get_ygridlines())


def test_standard_errors_become_95_percent_intervals():
    ax = plots.plot_risks(pd.DataFrame({"risk": [2.0, 5.0], "std_error": [0.5, 1.0]}))
    intervals = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    assert_allclose(intervals, [[1.02, 2.98], [3.04, 6.96]])
