"""A study with awkward names, and a quick comparison of learners on it."""

import numpy as np

from orthocate import compare_learners
from tests.helpers import study

d = study(900)
NAMES = ["<b>bold</b>", "$x_{$", "体重"]
X = d.X.set_axis(NAMES, axis=1).assign(ward=np.resize(["<script>alert(1)</script>", "a&b"], 900))


def compare(**settings):
    settings = {"y": d.y, "library": ["glm", "mean"], "random_state": 0} | settings
    return compare_learners(X, treatment=d.a, **settings)
