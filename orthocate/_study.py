"""What a study found, and the ways to read, write and share it."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from orthocate._learners.findings import tabulate_findings
from orthocate._report.export import export
from orthocate._report.page import page, verdict_box
from orthocate._report.sections import outline
from orthocate._report.words.verdict import verdict
from orthocate._studies.learner import StudyLearner
from orthocate._studies.results import StudyResults
from orthocate._studies.sharing import shareable
from superlearn import toolkit
from superlearn.toolkit import without_data


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """What `run_study` found. Print it, or show it in a notebook, to read the verdict.

    Attributes
    ----------
    learner : AutoLearner, SurvivalLearner or MultiArmLearner
        The fitted learner, for predictions and any further question.
    verdict : str
        The conclusions, in plain sentences.
    effects, arm_means : DataFrame
        Estimates by arm, with `value`, `std_error`, `lower`, `upper` and `p_value`.
    cause_effects, median_survival : DataFrame or None
        For a censored time: the effect on every cause, and each arm's median.
    baseline : DataFrame
        The covariates by arm.
    findings : DataFrame
        What the checks found.
    warnings : list of str
        The messages of the warnings that were given.
    settings : dict
        The arguments, seed and versions that reproduce the study.
    """

    learner: StudyLearner
    _results: StudyResults

    @property
    def verdict(self) -> str:
        """A few plain sentences: the effect, its variation, whom to treat, how far to trust it."""
        paragraphs = verdict(shareable(self._results))
        return "\n".join(f"{topic}: {text}" for topic, text in paragraphs.items())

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
    def cause_effects(self) -> pd.DataFrame | None:
        """With a `cause`, a table of estimates by cause and arm, for the competing ones too."""
        causes = self._results.causes
        return None if causes is None else causes.effects.copy()

    @property
    def median_survival(self) -> pd.DataFrame | None:
        """For a censored time, when each arm's adjusted survival, free of any event, reaches ½.

        It has `value`, `lower` and `upper` by arm. Each is NaN if it lies beyond the horizon.
        """
        medians = self._results.medians
        return None if medians is None else medians.copy()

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
        """Write the report: one page that needs no other file and no network.

        Parameters
        ----------
        path : str or path
            The file to write. One that exists is replaced, once the new one is complete.
        title : str, optional
            The page's heading. By default it names the treatment and the outcome.

        Returns
        -------
        None
        """
        results = shareable(self._results)
        html = page(title or outline.title(results), outline.outline(results))
        toolkit.write_files({Path(path): html.encode()})

    def export(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the report's tables as CSV and its figures as PDF and PNG, for a manuscript.

        `estimates.csv` has the unrounded numbers, and `text.txt` the verdict, the methods, their
        references and every caption. Text that a spreadsheet would run as a formula gets a leading
        apostrophe.

        Parameters
        ----------
        folder : str or path
            It is made if need be. Only an earlier export's unchanged files are replaced. If any
            other has one of the names, a `FileExistsError` is raised and nothing is written.

        Returns
        -------
        list of Path
            The files that were written.
        """
        with toolkit.contained():
            return toolkit.warned(export(shareable(self._results), Path(folder).expanduser()))

    def __repr__(self) -> str:
        wrapper = textwrap.TextWrapper(88, break_long_words=False, break_on_hyphens=False)
        return "\n\n".join(map(wrapper.fill, self.verdict.splitlines()))

    def _repr_html_(self) -> str:
        return verdict_box(outline.opening(shareable(self._results)))


@without_data.register
def _without_rows(study: Study) -> Study:
    """The study with nothing that holds rows. Its report lacks the pictures of people."""
    pairs = [replace(pair, profiles=None) for pair in study._results.pairs]
    results = replace(shareable(study._results), chances=None, pairs=pairs)
    return Study(without_data(study.learner), results)
