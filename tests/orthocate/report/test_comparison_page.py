"""A comparison's page and pictures show the numbers of its record."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from orthocate import compare_learners, plots
from orthocate._report.comparison_pictures import draw_picture
from orthocate._report.sections.comparison import outline
from orthocate._wording import number
from tests.helpers import study
from tests.orthocate.report import reading

d = study(600)


@pytest.fixture(scope="module")
def result():
    return compare_learners(
        d.X[["v", "w"]].assign(old=d.X["z"] > 0),
        pd.Series(d.y, name="<kg>"),
        treatment=pd.Series(d.a, name="quit"),
        learners=["dr", "t", "treated"],
        library=["glm"],
        random_state=0,
    )


def read(result, **changes):
    return reading.read("Title", outline(replace(result, **changes)))


def test_the_page_says_who_was_studied_and_what_an_effect_is(result):
    named, counts, meaning = read(result).paragraphs[:3]
    assert named == "The treatment is quit and the outcome is <kg>."
    assert counts.startswith(f"Of 600 people, {d.a.sum()} ({d.a.mean():.1%}) were treated. 200 ")
    assert "outcome's own unit" in meaning
    other = read(result, names=None, binary=True, warnings=["Careful."])
    assert "difference in risk" in other.paragraphs[1]
    assert reading.texts(other.html, "li") == ["Careful."]


def test_each_learner_has_its_method_population_and_interval(result):
    html = read(result).html.partition("For whom")[0]
    dr, t = (result.summary.loc[name] for name in ("dr", "t"))
    assert reading.texts(html, "td")[:8] == [
        *("doubly robust learner", "everyone"),
        f"{number(dr.average)} ({number(dr.lower)} to {number(dr.upper)})",
        *("one outcome model per arm", "everyone", f"{number(t.average)} (no interval)"),
        *("weighted orthogonal learner", "the treated"),
    ]


def test_the_validation_table_pairs_each_value_with_its_own_error(result):
    known = result.validation
    validation = replace(
        known,
        loss=known.loss.assign(excess=[1, np.nan, 0], excess_std_error=2),
        calibration=known.calibration.assign(
            slope=3, slope_std_error=4, p_heterogeneity=0.5, p_calibration=0.25
        ),
        areas=known.areas.assign(value=[5, 9] * 3, std_error=[6, 9] * 3),
    )
    _, dr, t, _ = read(result, validation=validation).tables["Learner"]
    assert dr == ["dr", "1.00 ± 2.00", "3.00 ± 4.00", "0.500", "0.250", "5.00 ± 6.00"]
    assert t[:2] == ["t", "–"]


def test_the_training_rows_are_described_by_mean_and_deviation_or_by_share(result):
    train = ~result.rows["held_out"].to_numpy()
    tables = read(result).tables
    head, v, _, old = tables["Covariate"]
    assert head == ["Covariate", "Observed", "Treated", "Weighted"]
    values = d.X["v"][train]
    assert v[1] == f"{number(values.mean())} ± {number(values.std(ddof=0))}"
    assert old[2] == f"{np.mean(d.X['z'][train & (d.a == 1)] > 0):.1%}"
    treated = result.weight_summary.iloc[1]
    assert tables["Arm"][2][1:] == [
        *(str(d.a[train].sum()), f"{treated.effective_size:.0f}", f"{treated.largest_share:.1%}")
    ]
    settings = dict(tables["Setting"])
    assert settings["library"] == "['glm']" and settings["versions"].startswith("python 3.")


def test_a_number_gets_a_curve_and_a_flag_gets_group_effects(result):
    page = read(result)
    drawn = [figure.draw.func for figure in page.figures if "Effect by" in figure.caption]
    assert drawn == [plots.plot_effect_curve, plots.plot_effect_curve, plots.plot_estimates]


@pytest.mark.parametrize("n_modifiers", [12, 13])
def test_at_most_twelve_curves_are_shown_and_the_page_says_so(result, n_modifiers):
    page = read(result, curves=dict.fromkeys(range(n_modifiers), result.curves["v"]))
    assert sum(figure.caption.startswith("Effect by") for figure in page.figures) == 12
    notes = [text for text in page.paragraphs if text.startswith("The first")]
    assert notes == (["The first 12 of 13 modifiers are shown."] if n_modifiers == 13 else [])


def test_the_ensembles_are_shown_only_if_there_are_any(result):
    assert "Ensemble weights" in read(result, ensemble_weights=result.ensemble_weights[:1]).headings
    assert "Ensemble weights" not in read(result, ensemble_weights=pd.DataFrame()).headings
    with pytest.raises(ValueError, match="No model of this study is an ensemble"):
        draw_picture(replace(result, ensemble_weights=pd.DataFrame()), "ensembles")
    with pytest.raises(ValueError, match=r"kind must be one of \['averages'.*not 'pie'"):
        draw_picture(result, "pie")


def test_the_pictures_of_the_treated_get_only_the_held_out_treated(result):
    held_out = result.rows["held_out"].to_numpy()
    with patch.object(plots, "plot_effects_by_propensity") as plot:
        draw_picture(result, "effects_by_propensity_in_treated")
    for given in plot.call_args.args:
        assert_array_equal(given.index, np.flatnonzero(held_out & (d.a == 1)))


@pytest.mark.parametrize(
    ("kind", "column", "log"),
    [
        ("overlap", "propensity", False),
        ("inverse_weights", "inverse_weight", True),
        ("overlap_weights", "overlap_weight", False),
    ],
)
def test_only_the_inverse_weights_have_a_logarithmic_axis(result, kind, column, log):
    with patch.object(plots, "plot_by_arm") as plot:
        draw_picture(result, kind)
    assert plot.call_args.args[0].name == column
    assert plot.call_args.kwargs.get("log", False) == log
