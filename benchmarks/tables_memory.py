"""The table of docs/benchmarks.md on the size limit."""

from benchmarks.common import load
from benchmarks.tables import markdown


def memory_estimates():
    """Each cell has the measured peak and the estimate, in MB."""
    table = load("memory")
    cells = table["peak_mb"].map("{:.0f}".format) + table["estimate_mb"].map(" / {:.0f}".format)
    wide = table.assign(cell=cells).pivot_table("cell", "learner", "shape", "first", sort=False)
    return markdown(wide.fillna("").reset_index())
