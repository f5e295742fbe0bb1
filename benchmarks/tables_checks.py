"""The tables of docs/benchmarks.md on the checks of the input."""

from benchmarks.common import load
from benchmarks.tables import markdown


def checks_alarms():
    table = load("checks_alarms").astype({"label": str})
    label = table["label"].str.lower()
    frames = table.assign(
        alarmed=table["kind"].notna(), false=label == "false", unread=label == "unread"
    ).groupby(["half", "frame"], sort=False)[["alarmed", "false", "unread"]]
    halves = frames.any().groupby("half", sort=False)
    counts = halves.sum().assign(frames=halves.size())
    names = {"alarmed": "with such a finding", "false": "with a false one", "unread": "not read"}
    return markdown(counts[["frames", *names]].rename(columns=names).reset_index(names="packages"))


def checks_spoilt():
    table = load("checks_spoilt")
    table["cell"] = [f"{n / of:.0%} of {of}" for n, of in table[["found", "frames"]].to_numpy()]
    wide = table.pivot_table("cell", ["kind", "spoil"], "half", "first", sort=False)
    always = (table["found"] == table["frames"]).groupby(table["spoil"], sort=False).all()
    missed = wide[~always[wide.index.get_level_values("spoil")].to_numpy()].droplevel("kind")
    return (
        f"{markdown(missed.reset_index(names='fault'))}\n\n"
        f"Found in every frame: {', '.join(always.index[always])}."
    )


def checks_time():
    table = load("checks_time")
    table["share"] = (table["checks"] / table["fit"]).map("{:.1%}".format)
    table["rows"] = table["rows"].map("{:,}".format)
    return markdown(table.rename(columns={"checks": "checks, s", "fit": "whole fit, s"}))
