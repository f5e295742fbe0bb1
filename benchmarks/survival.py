"""Time, memory and error of the fast SurvivalLearner on two cores. Run nothing beside it."""

import argparse

import pandas as pd

from benchmarks import timed
from benchmarks.common import HERE, save


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", help="a folder with an earlier release, to measure beside")
    parser.add_argument("--rows", type=int, default=100_000, help="one fit has ten times as many")
    parser.add_argument("--draws", type=int, default=3)
    arguments = parser.parse_args()
    n_rows = arguments.rows
    folders = {"this": HERE.parent, "release": arguments.release}
    cases = [("release", n_rows, 1)] if arguments.release else []
    cases += [("this", n_rows, 1), ("this", n_rows, 2)]
    # The cases take turns, so that a noisy spell hits them all.
    fits = [(*case, seed) for seed in range(100, 100 + arguments.draws) for case in cases]
    table = pd.DataFrame(
        dict(zip(("version", "rows", "causes", "seed"), (version, *fit), strict=True))
        | timed.in_new_process(folders[version], timed.large_survival_learner, *fit)
        for version, *fit in [*fits, ("this", 10 * n_rows, 1, 100)]
    )
    save("survival", table)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
