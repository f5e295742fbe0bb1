"""What `run_study` returns."""

import textwrap
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from orthocate._learners.findings import tabulate_findings
from orthocate._studies import page
from orthocate._studies.whole.report import render, title_of
from orthocate._studies.whole.results import Results
from orthocate._studies.whole.verdict import verdict
from superlearn.toolkit import without_data


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """What `run_study` found. Print it, or show it in a notebook, to read the verdict.

    `learner` is the fitted learner, for predictions and any further question.
    """

    learner: Any
    _results: Results

    @property
    def verdict(self) -> str:
        """A few plain sentences: the effect, its variation, whom to treat, how far to trust it."""
        return "\n".join(f"{topic}: {text}" for topic, text in verdict(self._results).items())

    @property
    def effects(self) -> pd.DataFrame:
        """A table of estimates: each other arm minus the control."""
        return self._results.effects.copy()

    @property
    def arm_means(self) -> pd.DataFrame:
        """A table of estimates by arm, with the `unadjusted` mean and the counts behind it."""
        arms = self._results.arms.rename(columns={"mean": "unadjusted"})
        return self._results.arm_means.assign(**arms)

    @property
    def baseline(self) -> pd.DataFrame:
        """Each covariate's mean and deviation by arm. Where `is_share`, it is a proportion."""
        return self._results.baseline.copy()

    @property
    def warnings(self) -> list[str]:
        """The warnings that were given: the messages of the `findings` that are not notes."""
        return [finding.message for finding in self._results.findings if finding.warns]

    @property
    def findings(self) -> pd.DataFrame:
        """What the checks found: a table of `kind`, `severity`, `columns` and `message`.

        The severity is "note", "caution" or "undermines". The last withholds the verdict, unless
        its kind was passed to `accept`.
        """
        return tabulate_findings(self._results.findings)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments, seed and versions that reproduce the study."""
        return dict(self._results.settings)

    def to_html(self, path: str | PathLike[str], *, title: str | None = None) -> None:
        """Write the report: one page that needs no other file and no network."""
        Path(path).write_text(render(self._results, title or title_of(self._results)), "utf-8")

    def __repr__(self) -> str:
        wrapper = textwrap.TextWrapper(88, break_long_words=False, break_on_hyphens=False)
        return "\n\n".join(map(wrapper.fill, self.verdict.splitlines()))

    def _repr_html_(self) -> str:
        return page.summary(verdict(self._results), caution=bool(self._results.withheld))


@without_data.register
def _without_rows(study: Study) -> Study:
    """Its report then lacks the picture of overlap."""
    settings = {k: v for k, v in study.settings.items() if k != "cv" and not k.endswith("_model")}
    results = replace(study._results, chances=None, settings=settings)
    return Study(without_data(study.learner), results)
