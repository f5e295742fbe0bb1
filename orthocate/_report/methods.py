"""A paragraph for a paper's methods section."""

from collections.abc import Iterator

from orthocate._report.phrases import quantity
from orthocate._studies.results import StudyResults
from orthocate._wording import listing, population

_LIBRARIES = {
    "fast": "the mean, two lassos, extremely randomised trees and gradient boosting",
    "best": "the mean, two lassos, extremely randomised trees, adaptive regression splines, two "
    "kernel ridge regressions and three kinds of gradient boosting",
    "paper": "a generalised linear model, the lasso, a random forest and gradient boosting",
}


def methods_sentences(results: StudyResults) -> Iterator[str]:
    """What was estimated, with which models and assumptions, and with which software."""
    question, settings = results.question, results.settings
    yield (
        f"We estimated the effect of {question.treatment} (control: {results.control}) on "
        f"{quantity(results)} for {population(results.weight)}, from "
        f"{results.arms['rows'].sum():,} rows, with the weighted orthogonal (doubly robust) score "
        "of Morzywołek, Decruyenaere and Vansteelandt (arXiv:2303.12687), adjusting for "
        f"{listing(question.covariates)}."
    )
    yield from _models(results)
    yield from _inference(results)
    software = listing(f"{name} {version}" for name, version in settings["versions"].items())
    yield f"The random seed was {settings['random_state']}, and the software {software}."


def _models(results: StudyResults) -> Iterator[str]:
    """The sentences on which nuisances were modelled, how, and under which assumptions."""
    settings, censored = results.settings, results.horizon is not None
    models = ["the hazards of the event and of censoring" if censored else "the outcome"]
    if results.competing:
        models = ["the hazards of any event and of censoring", "the cause of an event"]
    if settings.get("propensity") is None:
        models.insert(0, "the propensity score")
        if results.question.randomised:
            yield "The treatment was randomised."
    elif results.question.randomised:
        yield "The chances of treatment were known by design."
    else:
        yield "The propensity score was supplied, and taken as given."
    if results.arms["missing"].any():
        models.append("the chance of an observed outcome")
    library = _LIBRARIES.get(str(settings["library"]), repr(settings["library"]))
    if own := [f"{name} was {v!r}" for name, v in settings.items() if name.endswith("_model")]:
        library += f" ({listing(own)})"
    fitting = f"cross-fitted on {results.folds} folds"
    if settings["n_repeats"] > 1:
        fitting += f" and averaged over {settings['n_repeats']} repeats"
    yield f"We modelled {listing(models)} with Super Learners of {library}, {fitting}."
    if results.sampled:
        yield (
            "The library learned hazards from a case-base sample of the person-periods, and "
            "without the extremely randomised trees."
        )
    if results.competing:
        yield "The other events were treated as competing risks, not as censoring."
    if results.calibrated:
        outcomes = "" if censored else ", and predicted outcomes by linear regression"
        yield f"Predicted chances were calibrated by isotonic regression{outcomes}."
    if results.baseline.index.str.endswith("(missing)").any():
        yield "Missing covariates were imputed, with an indicator."
    if results.arms["missing"].any():
        yield "Outcomes were assumed to be missing at random."
    if censored:
        yield (
            "Censoring was assumed to be independent of the event, given treatment and covariates."
        )
    if settings["sample_weight"] is not None:
        yield f"Rows were weighted by {settings['sample_weight']}."


def _inference(results: StudyResults) -> Iterator[str]:
    """The sentences on the intervals, and on the analyses that follow unless they are withheld."""
    groups = results.settings["groups"]
    clustered = "" if groups is None else f" and clustered by {groups}"
    yield (
        f"The 95% intervals use a sandwich variance corrected for small samples{clustered}, with "
        "Satterthwaite's degrees of freedom and no allowance for multiple comparisons."
    )
    if results.wilson:
        yield (
            "For risks they are Wilson's, on an effective count, and the arms' were combined by "
            "Zou and Donner's method."
        )
    if results.withheld:
        return
    test = "a score test with sign flips, whose p-values allow for the number of modifiers"
    if results.pairs[0].modifiers is None:
        test = "sequential validation"
    yield (
        "Conditional effects came from a stack of effect learners chosen by the cross-validated "
        f"orthogonal loss, and their variation was tested by {test}."
    )
    if results.pairs[0].profiles is not None:
        yield "Their intervals came from refitting that stage on halves of the data."
    if results.question.higher_is_better is not None:
        yield _rules(results)
    if not results.question.randomised:
        yield (
            "Sensitivity to hidden confounding follows Chernozhukov, Cinelli, Newey, Sharma and "
            "Syrgkanis."
        )


def _rules(results: StudyResults) -> str:
    """How the rules were found and valued. Only one with a split is valued on other rows."""
    policies = [results.policy, *(pair.policy for pair in results.pairs)]
    split = [bool(policy.tree.branches) for policy in policies if policy is not None]
    if not any(split):
        return (
            "A search for a treatment rule, as a tree of depth two, found no split, so one choice "
            "for all was valued by the average effects."
        )
    if results.policy is not None:
        return (
            "The treatment rule was one tree of depth two over all arms, valued against each "
            "single arm on rows that did not choose it."
        )
    which = "" if all(split) else "where they had a split "
    return (
        f"Treatment rules were trees of depth two, {which}valued on rows that did not choose them."
    )
