"""The joint between superlearn and orthocate: what orthocate uses of superlearn's insides.

It is not for users, and may change in any release.
"""

from superlearn._axes import axes, label_rows, plain_text
from superlearn._docstrings import share_parameters
from superlearn._findings import Finding, Found, distinct, gathered, warn, warned
from superlearn._inputs.checks.codes import check_codes
from superlearn._inputs.checks.giveaways import check_giveaways
from superlearn._inputs.checks.mistakes import check_outcome
from superlearn._inputs.checks.repeats import check_repeats
from superlearn._inputs.containers import plain_column, plain_frame
from superlearn._inputs.design import Design, independent_columns
from superlearn._inputs.disclosure import rare_values, round_outwards
from superlearn._inputs.folds import derive_seed, read_seed
from superlearn._inputs.labels import means_no_answer
from superlearn._inputs.naming import Source
from superlearn._inputs.refusals import Intake, all_at_once
from superlearn._inputs.restore import restore_column
from superlearn._inputs.sample import Sample, find_copy
from superlearn._inputs.table import Table, read_table
from superlearn._inputs.vectors import (
    check_alignment,
    read_groups,
    read_numbers,
    read_weights,
    refuse_rows,
)
from superlearn._legacy import redirect_pickles, upgrade_on_loading
from superlearn._parallel.contained import contained
from superlearn._parallel.progress import progress_bar
from superlearn._parallel.threads import one_thread
from superlearn._sampling.flips import Flips
from superlearn._sampling.sampling import EVERYONE, Sampling, kish
from superlearn._sampling.working_model import WorkingModel
from superlearn._stack.jobs import Fit, Job, check_model, fit_jobs
from superlearn._stack.library import PRESETS
from superlearn._stack.tasks import OwnFolds
from superlearn._storage.row_free import without_data
from superlearn._storage.writing import write_files
from superlearn._types import Folds, Library, Seed, TableLike

__all__ = [
    "EVERYONE",
    "PRESETS",
    "Design",
    "Finding",
    "Fit",
    "Flips",
    "Folds",
    "Found",
    "Intake",
    "Job",
    "Library",
    "OwnFolds",
    "Sample",
    "Sampling",
    "Seed",
    "Source",
    "Table",
    "TableLike",
    "WorkingModel",
    "all_at_once",
    "axes",
    "check_alignment",
    "check_codes",
    "check_giveaways",
    "check_model",
    "check_outcome",
    "check_repeats",
    "contained",
    "derive_seed",
    "distinct",
    "find_copy",
    "fit_jobs",
    "gathered",
    "independent_columns",
    "kish",
    "label_rows",
    "means_no_answer",
    "one_thread",
    "plain_column",
    "plain_frame",
    "plain_text",
    "progress_bar",
    "rare_values",
    "read_groups",
    "read_numbers",
    "read_seed",
    "read_table",
    "read_weights",
    "redirect_pickles",
    "refuse_rows",
    "restore_column",
    "round_outwards",
    "share_parameters",
    "upgrade_on_loading",
    "warn",
    "warned",
    "without_data",
    "write_files",
]
