"""Ways to spoil a clean case. Each says whether it was found; None if it does not apply."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.io.stata import StataMissingValue

from benchmarks.checks_frames import examine, is_identifier

SHARE_CODED = 0.05


def finds(case, kind, column=None, severity=None, control=None):
    return any(
        item.kind == kind and column in (None, *item.columns) and severity in (None, item.severity)
        for item in examine(case, control)[0]
    )


def refuses(case, words):
    return words in examine(case)[1]


def some_rows(case, rng):
    return rng.permutation(len(case.frame)) < SHARE_CODED * len(case.frame)


def a_covariate(case, rng, test):
    names = [name for name in case.covariates if test(case.frame[name])]
    return names[rng.integers(len(names))] if names else None


def is_measurement(column):
    return column.dtype.kind in "if" and column.nunique() > 20


def without_identifiers(case):
    kept = [name for name, column in case.frame.items() if not is_identifier(column)]
    return replace(case, frame=case.frame[kept])


def visits(case, rng):
    """One to four rows a person, whose outcomes differ by noise. The index numbers the people."""
    case = without_identifiers(case)
    frame = case.frame.loc[case.frame.index.repeat(rng.integers(1, 5, len(case.frame)))]
    case = replace(case, frame=frame.sample(frac=1, random_state=rng) if rng.integers(2) else frame)
    noise = rng.normal(0, case.outcome.std() / 2, len(frame))
    return case.changed(**{case.roles["outcome"]: case.outcome.to_numpy() + noise})


def repeating_identifier(case, rng):
    case = visits(case, rng)
    frame = case.frame.assign(added=case.frame.index + 1001).reset_index(drop=True)
    return finds(replace(case, frame=frame), "repeated_rows", "added", "undermines")


def same_baseline(case, rng):
    case = visits(case, rng)
    frame = case.frame.reset_index(drop=True)
    return finds(replace(case, frame=frame), "repeated_rows", severity="undermines")


def copied_rows(case, rng):
    frame = pd.concat([case.frame, case.frame.sample(frac=0.3, random_state=rng)])
    frame = frame.sample(frac=1, random_state=rng, ignore_index=True)
    return finds(replace(case, frame=frame), "repeated_rows", severity="undermines")


def coded(column, case, rng):
    """With a code that a registry might choose: nines beyond twice its size, or −9."""
    nines = next(10**k - 1 for k in range(2, 400) if 10**k - 1 > 2 * column.abs().max())
    code = rng.choice([nines, -nines, -9] if column.min() >= 0 else [nines, -nines])
    return column.mask(some_rows(case, rng), code)


def code_in_outcome(case, rng):
    name = case.roles["outcome"]
    spoilt = case.changed(**{name: coded(case.outcome, case, rng)})
    return finds(spoilt, "missing_code", name, "undermines")


def code_in_covariate(case, rng):
    name = a_covariate(case, rng, lambda column: column.dtype.kind in "if")
    if name is None:
        return None
    return finds(case.changed(**{name: coded(case.frame[name], case, rng)}), "missing_code", name)


def code_in_treatment(case, rng):
    name = case.roles["treatment"]
    arms = case.frame[name].mask(some_rows(case, rng), rng.choice([9, 99, -9]))
    return refuses(case.changed(**{name: arms}), "code for missing")


def code_in_event(case, rng):
    event = np.where(
        some_rows(case, rng), rng.choice([9, 99, -9]), rng.integers(2, size=len(case.frame))
    )
    return refuses(case.with_role("event", "ended", event), "code for missing")


def code_in_weight(case, rng):
    weight = coded(pd.Series(rng.lognormal(rng.uniform(0, 6), 0.7, len(case.frame))), case, rng)
    spoilt = case.with_role("sample_weight", "survey_weight", weight)
    return finds(spoilt, "missing_code", "survey_weight") or refuses(spoilt, "negative")


def code_in_cluster(case, rng):
    site = coded(pd.Series(rng.integers(1, rng.integers(10, 45), len(case.frame))), case, rng)
    return finds(case.with_role("groups", "the_site", site), "missing_code", "the_site")


def blank_covariate(case, rng):
    name = a_covariate(case, rng, lambda column: column.dtype.kind == "O")
    if name is None:
        return None
    blanked = case.frame[name].astype(object).mask(some_rows(case, rng), rng.choice(["", " "]))
    return finds(case.changed(**{name: blanked}), "read_as_missing", name)


def blank_arm(case, rng):
    name = case.roles["treatment"]
    arms = case.frame[name].map({0: "usual", 1: "new"}).mask(some_rows(case, rng), "")
    return finds(case.changed(**{name: arms}), "dropped_rows", name, control="usual")


def stata_objects(case, rng):
    name = rng.choice([case.roles["outcome"], a_covariate(case, rng, is_measurement)])
    name = str(name or case.roles["outcome"])
    values = case.frame[name].to_numpy(object, copy=True)
    values[some_rows(case, rng)] = StataMissingValue(101)
    return finds(case.changed(**{name: values}), "read_as_missing", name)


def value_label(case, rng):
    """A top code gets a label, and the column goes through a real Stata file."""
    name = a_covariate(case, rng, lambda x: is_measurement(x) and x.round().nunique() > 20)
    if name is None or case.frame[name].abs().max() > 1e9:
        return None
    whole, file = (
        case.frame[name].fillna(case.frame[name].median()).round().astype("int32"),
        io.BytesIO(),
    )
    top = int(whole.max())
    label = str(rng.choice([f"{top} or more", f"{top}+", "Refused", "Top coded"]))
    whole.to_frame("x").to_stata(file, write_index=False, value_labels={"x": {top: label}})
    labelled = pd.read_stata(io.BytesIO(file.getvalue()))["x"]
    spoilt = case.changed(**{name: labelled})
    return finds(spoilt, "value_labels", name) or refuses(spoilt, "among its value labels")


def sas_zero(case, rng):
    name = case.roles[rng.choice(["outcome", "treatment"])]
    values = np.where(case.frame[name] > case.frame[name].mean(), 1, 16.0**-65)
    return finds(case.changed(**{name: values}), "sas_zero", name)


def one_and_two(case, rng):
    name = case.roles["outcome"]
    spoilt = case.changed(**{name: 1 + (case.outcome > case.outcome.mean())})
    return refuses(spoilt, "either may be the event")


def ordered_words(case, rng):
    words = pd.qcut(case.outcome.rank(method="first"), 4, ["none", "mild", "moderate", "severe"])
    words = words if rng.integers(2) else words.astype(object)
    return refuses(case.changed(**{case.roles["outcome"]: words}), "If the words are ordered")


def outcome_cut(case, rng):
    shares = np.sort(rng.uniform(0.15, 0.85, rng.integers(1, 4)))
    ranges = pd.cut(case.outcome, [-np.inf, *case.outcome.quantile(shares).unique(), np.inf])
    if ranges.nunique() < 2:
        return None
    return gives_away(
        case,
        ranges.cat.codes.where(ranges.notna())
        if rng.integers(2)
        else ranges.map(str, na_action="ignore"),
    )


def outcome_rescaled(case, rng):
    shifted = case.outcome - case.outcome.min() + 1
    return gives_away(case, [2.2 * shifted, np.log(shifted), 1 / shifted][rng.integers(3)])


def outcome_ranked(case, rng):
    return gives_away(case, case.outcome.rank(method=str(rng.choice(["average", "first"]))))


def gives_away(case, values):
    spoilt = case.with_covariate("derived", values)
    return finds(spoilt, "outcome_leak", "derived") or refuses(spoilt, "'derived' of X is a copy")


def read_back(case, text):
    """The case as `read_csv` gives it by default; None if pandas itself refuses."""
    try:
        return replace(case, frame=pd.read_csv(io.StringIO(text), low_memory=False))
    except pd.errors.ParserError:
        return None


def wrong_separator(case, rng):
    spoilt = read_back(case, case.frame.to_csv(index=False, sep=str(rng.choice([";", "\t", "|"]))))
    return spoilt and refuses(spoilt, "sep=")


def title_above_header(case, rng):
    title = "Registry export" + "," * (case.frame.shape[1] - 1) * rng.integers(2) + "\n"
    spoilt = read_back(case, title + case.frame.to_csv(index=False))
    return spoilt and refuses(spoilt, "header=")


def no_rows(case, rng):
    return refuses(replace(case, frame=case.frame[:0]), "no rows")


SPOILS = {
    "Rows that are not people": [repeating_identifier, copied_rows, same_baseline],
    "Codes for missing": [
        *(code_in_outcome, code_in_covariate, code_in_treatment, code_in_event, code_in_weight),
        *(code_in_cluster, blank_covariate, blank_arm, stata_objects),
    ],
    "Garbled types": [value_label, sas_zero, one_and_two, ordered_words],
    "Giveaways": [outcome_cut, outcome_rescaled, outcome_ranked],
    "Read wrongly": [wrong_separator, title_above_header, no_rows],
}
