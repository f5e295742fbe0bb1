"""GLMs beside a release, and glum beside our own solvers wherever those are kept.

python -m benchmarks.glm --release FOLDER, with an unpacked release in the folder. Times are
seconds of CPU on one thread.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.special import expit

from superlearn import SuperLearnerClassifier, learners

LARGE = (60_000, 30, 400)


def make_data(n_rows, n_numbers, n_levels):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n_rows, n_numbers))).add_prefix("x")
    linear = X.to_numpy() @ (1 / np.arange(1, n_numbers + 1))
    if n_levels:
        site = rng.integers(n_levels, size=n_rows)
        X["site"], linear = pd.Categorical(site), linear + rng.normal(0, 0.5, n_levels)[site]
    return X, rng.uniform(size=n_rows) < expit(linear), linear


def timed(function, repeats=1):
    """The least time of a call, and what it returns."""
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        result = function()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def first_fits():
    """In a fresh process, so that the large fit pays for importing glum."""
    found = {}
    for case, model, shape, repeats in [
        ("small stack", SuperLearnerClassifier(["glm", "mean"], random_state=0), (500, 6, 4), 15),
        ("GLMClassifier", learners.GLMClassifier(), LARGE, 1),
    ]:
        X, y, _ = make_data(*shape)
        seconds, _ = timed(lambda: model.fit(X, y), repeats)  # noqa: B023
        found[case] = shape, seconds, model.predict_proba(X)[:, 1].tolist()
    return found


def in_folder(folder):
    """`first_fits`, with the packages in this folder."""
    code = f"import json, runpy; print(json.dumps(runpy.run_path({__file__!r})['first_fits']()))"
    paths = {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-c", code]
    return json.loads(subprocess.check_output(command, cwd=folder, env=os.environ | paths))


def row(case, shape, against, other, ours):
    """`other` and `ours` are each a time and what was predicted."""
    return {
        "case": case,
        **dict(zip(("rows", "numbers", "levels"), shape, strict=True)),
        "against": against,
        "their_seconds": other[0],
        "our_seconds": ours[0],
        "speed_up": other[0] / ours[0],
        "largest_gap": np.abs(np.subtract(other[1], ours[1])).max(),
    }


def beside_release(folder):
    release, now = in_folder(folder.resolve()), in_folder(Path(__file__).parents[1])
    for case, (shape, *ours) in now.items():
        yield row(case, shape, "release", release[case][1:], ours)


def both_solvers(case, shape, separated=False):
    """A logistic GLM by the QR steps ("our_seconds") and by glum."""
    from superlearn.learners._glm import unpenalised

    X, y, linear = make_data(*shape)
    y, results = linear > 0 if separated else y, []
    for limit in (0, np.inf):
        with mock.patch.object(unpenalised, "_SMALL_WORK", limit):
            seconds, model = timed(lambda: learners.GLMClassifier().fit(X, y), 3)
        results.append((seconds, model.predict_proba(X + 0.01 if separated else X)[:, 1]))
    return row(case, shape, "glum", *results)


def main():
    from benchmarks.common import save

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a folder that holds the release's packages")
    release = parser.parse_args().release
    rows = list(beside_release(release)) if release else []
    for shape in [(500, 6, 0), (5000, 20, 0), (2000, 10, 80), (100_000, 30, 0), (5000, 10, 200)]:
        rows.append(both_solvers("logistic GLM", shape))
    rows.append(both_solvers("complete separation", (2000, 5, 0), separated=True))
    table = pd.DataFrame(rows)
    if release:
        save("glm", table)
    print(table.to_string(index=False, float_format="%.3g"))


if __name__ == "__main__":
    main()
