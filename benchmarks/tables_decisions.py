"""The table of docs/benchmarks.md on treatment rules."""

from benchmarks.common import load

TARGETS = {
    "share of the best gain": "at least 90%",
    "interval holds the rule's gain": "at least 92%",
    "false claims": "at most 7%",
    "CPU seconds": "under 10",
}


def decisions():
    lines = ["| measure | design | replicates | mean | target |", "| --- " * 5 + "|"]
    table = load("decisions")
    for measure, rows in table.groupby("measure", sort=False):
        for row in rows.itertuples():
            mean = f"{row.mean:.1f}" if measure == "CPU seconds" else f"{row.mean:.1%}"
            if measure == "share of the best gain":
                mean += f" (least {row.least:.1%})"
            cells = measure, row.design, row.replicates, mean, TARGETS.get(measure, "")
            lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(lines)
