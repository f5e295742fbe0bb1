"""A treatment rule and its gains, in words."""

import textwrap
from collections.abc import Hashable, Sequence

import pandas as pd

from orthocate._estimands.incidence import Incidence
from orthocate._fitting.record import Fitted
from orthocate._inference.rules.branches import Branch
from orthocate._wording import interval, listing


def rival_names(labels: Sequence[Hashable]) -> pd.Index:
    """What each arm for everyone is called. Without labels, there are two arms."""
    names = [f'giving everyone "{label}"' for label in labels]
    return pd.Index(names or ["treating nobody", "treating everyone"], name="gain over")


def share_treated(tree: Branch) -> float:
    return float(sum(leaf.share * leaf.chance for leaf in tree.leaves() if leaf.treat))


def action(leaf: Branch) -> str:
    """What is done in a leaf."""
    lot = f"{100 * leaf.chance:.3g}% by lot" if leaf.chance < 1 else ""
    if leaf.arm is not None:
        return f'Give "{leaf.arm}"{lot and f" to {lot}"}'
    return f"Treat {lot}".rstrip() if leaf.treat else "Do not treat"


def rule_lines(tree: Branch, budget: float | None, fitted: Fitted) -> list[str]:
    """A heading and a line for each leaf, with those that treat first."""
    within = "" if budget is None else f", within a budget of {100 * budget:.4g}%"
    leaves = sorted(tree.leaves(), key=lambda leaf: not leaf.treat)
    control = None if leaves[0].arm is None else fitted.rows.arm_labels[0]
    whom = "rows" if fitted.rows.trial is None else "non-participants"
    whom = f"{share_treated(tree):.1%} of the {whom}"
    if tree.branches:
        heading = (
            f"Treat {whom}" if control is None else f'Give {whom} another arm than "{control}"'
        )
        lines = [f"{heading}{within}:"]
        lines += [f"  {action(x)} if {' and '.join(x.conditions)}  ({x.share:.1%})" for x in leaves]
    elif tree.chance < 1:
        lines = [f"{action(tree)}{within}."]
    elif control is None:
        lines = [f"Treat {'everyone' if tree.treat else 'nobody'}{within}."]
    else:
        lines = [f'Give everyone "{tree.arm}"{within}.']
    if any(leaf.chance < 1 for leaf in leaves):
        rest = "are not treated" if control is None else f'get "{control}"'
        whole = "that whole group" if tree.branches else "everyone"
        lines.append(f"The budget is too small for {whole}: those not drawn at random {rest}.")
    return lines


def notes(fitted: Fitted, missing: list[str], *, all_arms: bool) -> list[str]:
    """Lines on what a missing value counts as, and on which arms and causes are considered."""
    lines = textwrap.wrap(f"Where missing, count {'; '.join(missing)}.", 100) if missing else []
    if fitted.rows.labels is not None and not all_arms:
        against, arm = (fitted.rows.labels[code] for code in fitted.of_arms.arms)
        others = " No other arm is considered." if fitted.rows.n_arms > 2 else ""
        lines.append(f'To treat is to give "{arm}" rather than "{against}".{others}')
    if isinstance(fitted.estimand, Incidence) and len(fitted.rows.causes or ()) > 1:
        cause = fitted.estimand.coding.cause
        lines.append(f'Only the cause "{cause}" counts: a competing event also prevents it.')
    return lines


def value_lines(
    value: pd.DataFrame,
    tree: Branch,
    fitted: Fitted,
    *,
    sign: int,
    cost: str,
    level: float,
    budget: float | None,
) -> list[str]:
    """A heading that says what is counted, and a line for the gain over each rival."""
    terms = ["higher is better" if sign > 0 else "lower is better"]
    if isinstance(fitted.estimand, Incidence):
        what = "time lost" if fitted.estimand.area else "risk"
        terms = [f"{'more' if sign > 0 else 'less'} {what} is better"]
    if cost:
        terms.append(f"net of {cost}")
    if fitted.estimand.weight.name != "uniform":
        terms.append(f"{fitted.estimand.weight.name} weights")
    source = " that allow for the choice of arm" if len(value) > 2 and budget != 0 else ""
    if tree.branches:
        source = ", from rows that did not choose the rule"
    heading = f"Gain per person ({'; '.join(terms)}), with {100 * level:g}% intervals{source}:"
    lines = textwrap.wrap(heading, 100)
    for name, row in value.iterrows():
        gain = interval(row) if row.std_error else "0"
        lines.append(f"  over {name}: {gain}")
    return lines


def verdict(value: pd.DataFrame, tree: Branch, budget: float | None) -> str:
    """A sentence on whether the rule beats its rivals, or nothing if it has none."""
    # Under a budget only the control is a rival. No rule is its own, and there its gain is exact.
    limited = budget is not None and budget < 1
    rivals = value.iloc[: 1 if limited else None]
    rivals = rivals if tree.branches else rivals[rivals["std_error"] != 0]
    if rivals.empty:
        return ""
    if (worse := rivals["upper"] < 0).any():
        return f"Do not use this rule: {rivals['value'][worse].idxmin()} does better."
    unbeaten = rivals.index[~(rivals["lower"] > 0)]  # also those without an interval
    if len(unbeaten):
        return f"There is no clear evidence that this rule beats {listing(unbeaten, 'or')}."
    if len(rivals) > 2 and tree.branches:
        return "This rule beats the best single arm for everyone."
    caveat = " Choosing as many at random might do so too." if limited and tree.branches else ""
    return f"This rule beats {listing(rivals.index)}.{caveat}"
