"""The works that a methods paragraph may cite."""

REFERENCES = {
    "paper": "Morzywołek P, Decruyenaere J, Vansteelandt S. On weighted orthogonal learners for "
    "heterogeneous treatment effects. arXiv:2303.12687.",
    "super learner": "van der Laan MJ, Polley EC, Hubbard AE. Super learner. Stat Appl Genet Mol "
    "Biol. 2007;6:Article 25.",
    "cross-fitting": "Chernozhukov V, Chetverikov D, Demirer M, et al. Double/debiased machine "
    "learning for treatment and structural parameters. Econom J. 2018;21:C1-C68.",
    "calibration": "van der Laan L, Luedtke A, Carone M. Doubly robust inference via calibration. "
    "arXiv:2411.02771.",
    "sandwich": "Bell RM, McCaffrey DF. Bias reduction in standard errors for linear regression "
    "with multi-stage samples. Surv Methodol. 2002;28:169-181.",
    "risks": "Zou GY, Donner A. Construction of confidence limits about effect measures: a general "
    "approach. Stat Med. 2008;27:1693-1702.",
    "median": "Brookmeyer R, Crowley J. A confidence interval for the median survival time. "
    "Biometrics. 1982;38:29-41.",
    "holm": "Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat. "
    "1979;6:65-70.",
    "number needed": "Altman DG. Confidence intervals for the number needed to treat. BMJ. "
    "1998;317:1309-1312.",
    "horseshoe": "Carvalho CM, Polson NG, Scott JG. The horseshoe estimator for sparse signals. "
    "Biometrika. 2010;97:465-480.",
    "rules": "Athey S, Wager S. Policy learning with observational data. Econometrica. "
    "2021;89:133-161.",
    "sensitivity": "Chernozhukov V, Cinelli C, Newey W, Sharma A, Syrgkanis V. Long story short: "
    "omitted variable bias in causal machine learning. arXiv:2112.13398.",
    "e-value": "VanderWeele TJ, Ding P. Sensitivity analysis in observational research: "
    "introducing the E-value. Ann Intern Med. 2017;167:268-274.",
}


class Citations:
    """Numbers the works in the order in which they are first cited."""

    def __init__(self) -> None:
        self.cited: list[str] = []

    def __call__(self, key: str) -> str:
        if key not in self.cited:
            self.cited.append(key)
        return f"[{self.cited.index(key) + 1}]"

    def references(self) -> list[str]:
        return [f"[{number}] {REFERENCES[key]}" for number, key in enumerate(self.cited, 1)]
