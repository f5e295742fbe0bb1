"""A paragraph for a paper's methods section."""

from orthocate._report.verdict import quantity
from orthocate._studies.results import StudyResults
from orthocate._wording import listing, population

_LIBRARIES = {
    "fast": "the mean, two lassos, extremely randomised trees and gradient boosting",
    "paper": "a generalised linear model, the lasso, a random forest and gradient boosting",
}


def methods_paragraph(results: StudyResults) -> str:
    question, settings = results.question, results.settings
    models = ["the propensity score"] * (not question.randomised)
    models += (
        ["the outcome"]
        if results.horizon is None
        else ["the hazards of the event and of censoring"]
    )
    models += ["the chance of an observed outcome"] * bool(results.arms["missing"].any())
    examined = not results.withheld
    library, repeats = settings["library"], settings["n_repeats"]
    own = [f"{name} was {v!r}" for name, v in settings.items() if name.endswith("_model")]
    sentences = [
        f"We estimated the effect of {question.treatment} (control: {results.arms.index[0]}) on "
        f"{quantity(results)} for {population(results.weight)}, from "
        f"{results.arms['rows'].sum():,} rows, with the weighted orthogonal (doubly robust) score "
        "of Morzywołek, Decruyenaere and Vansteelandt (arXiv:2303.12687), adjusting for "
        f"{listing(question.covariates)}.",
        "The chances of treatment were known by design." * question.randomised,
        f"We modelled {listing(models)} with Super Learners of "
        f"{_LIBRARIES.get(str(library), repr(library))}{f' ({listing(own)})' * bool(own)}, "
        f"cross-fitted on {results.folds} folds"
        f"{f' and averaged over {repeats} repeats' * (repeats > 1)}.",
        "Predicted chances were calibrated by isotonic regression"
        f"{', and predicted outcomes by linear regression' * (results.horizon is None)}."
        * results.calibrated,
        "Missing covariates were imputed, with an indicator."
        * results.baseline.index.str.endswith("(missing)").any().item(),
        "Outcomes were assumed to be missing at random." * bool(results.arms["missing"].any()),
        "Censoring was assumed to be independent of the event, given treatment and covariates."
        * (results.horizon is not None),
        f"Rows were weighted by {settings['sample_weight']}."
        * (settings["sample_weight"] is not None),
        "The 95% intervals use a sandwich variance corrected for small samples"
        f"{_clustering(settings['groups'])}"
        ", with Satterthwaite's degrees of freedom and no allowance for multiple comparisons.",
        "For risks they are Wilson's, on an effective count, and the arms' were combined by Zou "
        "and Donner's method." * results.wilson,
        "Conditional effects came from a stack of effect learners chosen by the cross-validated "
        "orthogonal loss, and their variation was tested by sequential validation." * examined,
        "Treatment rules were trees of depth two, valued on rows that did not choose them."
        * (examined and question.higher_is_better is not None),
        "Sensitivity to hidden confounding follows Chernozhukov, Cinelli, Newey, Sharma and "
        "Syrgkanis." * (examined and not question.randomised),
        f"The random seed was {settings['random_state']}, and the software "
        f"{listing(f'{name} {version}' for name, version in settings['versions'].items())}.",
    ]
    return " ".join(filter(None, sentences))


def _clustering(groups: object) -> str:
    return "" if groups is None else f" and clustered by {groups}"
