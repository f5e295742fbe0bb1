"""The tables of docs/benchmarks.md on real outcomes."""

import pandas as pd
from scipy import stats

from benchmarks import tables
from benchmarks.common import load
from benchmarks.contrast_data import CONTRASTS

_SETS = {
    "first": "the first twelve",
    "second": "eleven more",
    "unseen": "eleven unseen",
}
_HARM = -10


def _gains(name, n_rows):
    """By data set and sample, a column for each tool."""
    results = load("contrasts").query(f"rows == {n_rows}")
    results = results[results["data"].isin([contrast.name for contrast in CONTRASTS[name]])]
    return results.pivot_table("gain", ["data", "sample"], "tool", sort=False)


def _with_interval(gains):
    """The mean over these very data sets, so the samples are what varies."""
    means = gains.dropna().groupby("sample").mean()
    low, high = stats.t.interval(0.95, len(means) - 1, means.mean(), means.sem())
    return f"{means.mean():.1f} ({low:.1f} to {high:.1f})"


def contrasts():
    small = {f"{words}, 1,000 rows": _gains(name, 1000) for name, words in _SETS.items()}
    cases = small | {f"{_SETS['first']}, 4,000 rows": _gains("first", 4000)}
    rows = {case: gains.apply(_with_interval) for case, gains in cases.items()}
    every = pd.concat(small.values())
    rows["fits on 1,000 rows that lose over 10"] = (every < _HARM).mean().map("{:.1%}".format)
    rows["the worst of those fits"] = every.min().map("{:.0f}".format)
    table = pd.DataFrame(rows).T.rename(columns={"RLearner": "fast RLearner"})
    return tables.markdown(table.rename_axis("mean gain").reset_index())
