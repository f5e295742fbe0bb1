"""A score without arms gets all of the inference: the dose of docs/architecture.md."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from orthocate._fitting import chain
from orthocate._fitting.plan import Plan
from orthocate._inference.intervals.groups import group_effects
from orthocate._inference.intervals.projections import average, linear_projection
from orthocate._inference.rules.gains import Choice
from orthocate._inference.rules.trees import arm_chances
from orthocate._inference.rules.value import Limits, learn_rule
from orthocate._inference.variation.heterogeneity import any_variation
from orthocate._inputs.rows import Rows
from superlearn.toolkit import read_table, warned
from tests.manual import EXAMPLE, ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
EXAMPLES = {}
exec(next(match[1] for match in EXAMPLE.finditer(PAGE) if "class Dose" in match[1]), EXAMPLES)


def cohort(n_rows=1500, seed=0, slopes=(1, 2)):
    """A skewed dose that age confounds, with a slope for each sex, in weighted clusters of ten."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"age": rng.normal(size=n_rows), "male": rng.binomial(1, 0.5, n_rows)})
    groups, dose = np.arange(n_rows) // 10, X["age"].to_numpy() + rng.exponential(size=n_rows)
    slope = np.take(slopes, X["male"]) + rng.normal(0, 0.3, n_rows)[groups]
    y = X["age"].to_numpy() + slope * dose + rng.normal(size=n_rows)
    weight = rng.uniform(0.5, 1.5, n_rows)
    return Rows(read_table(X), y, dose, weight, groups, None, binary=False, is_dose=True)


def fit(rows, library=("glm",), score_only=True):
    plan = Plan(seed=0, library=library, n_jobs=1)
    return chain.fit(EXAMPLES["Dose"](), rows, plan, score_only=score_only)


def test_the_average_and_its_projection_are_robinsons_regression_with_clustered_errors():
    rows = cohort(6000)
    fitted, male = fit(rows), rows.table.values[:, 1]
    a, y = rows.treatment - fitted.nuisances["pi"], rows.y - fitted.nuisances["mu"]
    found = [
        pd.DataFrame([vars(warned(average(fitted)))]),
        warned(linear_projection(fitted, ["male"], 0.95)),
    ]
    for table, terms in zip(found, [a, np.column_stack([a, a * male])], strict=True):
        plain = sm.WLS(y, terms, rows.weight).fit(
            cov_type="cluster", cov_kwds={"groups": rows.groups}
        )
        assert_allclose(table["value"], plain.params)
        assert_allclose(table["std_error"], plain.bse, rtol=0.02)


@pytest.mark.slow
def test_group_effects_cover_and_the_test_of_variation_has_its_size_and_power():
    results = []
    for seed in range(200):
        varying, constant = (fit(cohort(600, seed, slopes)) for slopes in [(1, 2), (1, 1)])
        table = warned(group_effects(varying, "male"))
        covered = (table["lower"] < [1, 2]) & (table["upper"] > [1, 2])
        tests = [warned(any_variation(fitted)).p_value < 0.05 for fitted in (constant, varying)]
        results.append([covered.mean(), *tests])
    coverage, size, power = np.mean(results, axis=0)
    assert 0.92 <= coverage <= 0.98 and size <= 0.08 and power > 0.95


def test_the_final_stage_learns_each_slope_and_a_rule_raises_the_dose_where_that_helps():
    rows = cohort(slopes=(-1, 1))
    fitted, male = fit(rows, "fast", score_only=False), rows.table.values[:, 1]
    assert np.abs(fitted.predictor.predict(fitted.modifiers) - (2 * male - 1)).mean() < 0.15
    choice = Choice([fitted], sign=1, costs=np.zeros((len(rows), 2)))
    tree, gains = warned(learn_rule(choice, fitted.modifiers, Limits(1), 0.95))
    assert_allclose(arm_chances(tree, rows.table.values.T, len(rows), 2)[:, 1], male)
    assert (gains["lower"] < 0.5).all() and (gains["upper"] > 0.5).all()


def test_what_only_arms_have_is_refused():
    with pytest.raises(ValueError, match="arms"):
        average(fit(cohort(200)), scale="ratio")
