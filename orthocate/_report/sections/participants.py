"""Who was studied: the flow of rows, and the baseline characteristics."""

from collections.abc import Iterator

import numpy as np

from orthocate._inference.diagnostics.characteristics import Characteristic
from orthocate._report.sections.blocks import INDENT, Block, TextTable, cells
from orthocate._report.words import digits
from orthocate._report.words.phrases import arm_name, column_name, counted
from orthocate._report.words.quantity import horizon_words
from orthocate._studies.results import StudyResults
from orthocate._wording import could_be_year, listing

_STATISTICS = {"mean": "mean (SD)", "median": "median (IQR)", "count": "n (%)"}


def participants(results: StudyResults) -> Iterator[Block]:
    yield from _flow(results)
    if results.adjusted:
        yield _baseline(results)


def _flow(results: StudyResults) -> Iterator[Block]:
    """How many rows came, were analysed and lacked an outcome."""
    arms, flow = results.arms, results.flow
    analysed, missing = arms["rows"].sum(), arms["missing"].sum()
    received, rows = analysed + sum(flow.dropped.values()), []
    which = "" if results.settings["sample_weight"] is None else " with a positive sample weight"
    sentences = [f"The data had {counted(received, 'row')}{which}, and all were analysed."]
    if flow.dropped:
        reasons = listing(f"{count:,} {reason}" for reason, count in flow.dropped.items())
        sentences = [f"Of {received:,} rows in the data, {analysed:,} were analysed: {reasons}."]
        totals = {"In the data": received} | {f"Left out: {k}": n for k, n in flow.dropped.items()}
        rows = [[name, *[""] * len(arms), f"{n:,}"] for name, n in totals.items()]
    adjusted = ", which was adjusted for" if results.adjusted else ""
    sentences.append(
        f"Of those analysed, {missing:,} lacked an outcome{adjusted}."
        if missing
        else "None lacked an outcome."
    )
    counts = {"Analysed": arms["rows"], "Lacked an outcome": arms["missing"]}
    if flow.censored is not None:
        counts[f"Censored before {horizon_words(results)[1]}"] = flow.censored
    rows += [[name, *(f"{n:,}" for n in [*own, sum(own)])] for name, own in counts.items()]
    yield " ".join(sentences)
    columns = [*(arm_name(results, arm) for arm in arms.index), "All"]
    yield TextTable("flow", "", cells("Rows", columns, rows))


def _baseline(results: StudyResults) -> TextTable:
    """A paper's Table 1. A trial's differences are chance, so it shows none."""
    sizes = {arm_name(results, arm): count for arm, count in results.arms["rows"].items()}
    columns = [f"{name} (n = {count:,})" for name, count in sizes.items()]
    columns.append(f"All (n = {sum(sizes.values()):,})")
    found, notes = results.characteristics, []
    rows = []
    for item in found:
        own = _rows(results, item, len(columns))
        if not results.is_trial:
            own = [own[0] + _differences(results, item), *([*row, "", ""] for row in own[1:])]
        rows += own
    kinds = {item.kind for item in found}
    if "count" in kinds:
        notes.append(
            "Percentages are of those with a value. A yes/no or 0/1 column counts its yes."
        )
    if "mean" in kinds:
        notes.append("SD is the standard deviation.")
    if "median" in kinds:
        notes.append("IQR is the interquartile range.")
    if (weight := results.settings["sample_weight"]) is not None:
        notes.append(f"Counts are of rows; all else is weighted by {column_name(results, weight)}.")
    if not results.is_trial:
        columns += ["SMD before", "SMD after"]
        notes.append(
            "SMD is the largest absolute standardised mean difference from the control, over the "
            "levels and missing values, before and after weighting."
        )
    table = cells("Characteristic", columns, rows)
    return TextTable("baseline", "Baseline characteristics", table, " ".join(notes))


def _rows(results: StudyResults, item: Characteristic, width: int) -> list[list[str]]:
    name = f"{results.question.codebook.name_with_unit(item.column)}, {_STATISTICS[item.kind]}"
    texts = {level: [_cell(item, x) for x in own] for level, own in item.summaries.items()}
    rows = [[name, *texts.pop("", [""] * width)]]
    rows += [[INDENT + level, *own] for level, own in texts.items()]
    if any(item.missing):
        rows.append([f"{INDENT}Missing, n", *(f"{count:,}" for count in item.missing)])
    return rows


def _cell(item: Characteristic, numbers: tuple[float, ...]) -> str:
    if np.isnan(numbers[-1 if item.kind == "count" else 0]):
        return "–"
    if item.kind == "count":
        count, share = numbers
        percent = (
            "<0.1%"
            if 0 < share < 0.0005
            else ">99.9%"
            if 0.9995 < share < 1 - 1e-12
            else f"{share:.1%}"
        )
        return percent if np.isnan(count) else f"{count:,.0f} ({percent})"
    places = max(item.places, 0)
    centre, *spread = (digits.fixed(x, places).replace("-", digits.MINUS) for x in numbers)
    text = f"{centre} ({' to '.join(spread)})"
    return text.replace(",", "") if could_be_year(numbers[0]) else text


def _differences(results: StudyResults, item: Characteristic) -> list[str]:
    tables = [pair.balance[pair.balance.index.isin(list(item.terms))] for pair in results.pairs]
    largest = np.fmax.reduce(np.abs(np.vstack(tables)), initial=np.nan)
    return [digits.fixed(size, 2) for size in largest]
