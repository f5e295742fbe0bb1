"""The tables of docs/benchmarks.md on censored times."""

from benchmarks.common import load
from benchmarks.tables import markdown


def survival_scale():
    fits = load("survival").replace({"version": {"release": "b8b789d"}})
    table = fits.groupby(["version", "rows", "causes"], sort=False, as_index=False).mean()
    table = table.assign(rows=table["rows"].map("{:,}".format), causes=table["causes"].astype(str))
    names = {"peak_gb": "peak GB", "mse": "test MSE", "nuisance_mse": "nuisance MSE"}
    return markdown(
        table.drop(columns="seed").rename(columns=names | {"std_error": "standard error"})
    )


def coverage_of_causes():
    table = load("competing")
    cells = table["coverage"].map("{:.1%}".format) + table["width"].map(" / {:.3f}".format)
    wide = table.assign(cell=cells).pivot_table("cell", "interval", "design", "first", sort=False)
    return markdown(wide.reset_index())
