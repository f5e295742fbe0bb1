"""Time and memory of the fast RLearner on two cores, as rows grow. Run nothing beside it."""

import argparse

import pandas as pd

from benchmarks import timed
from benchmarks.common import HERE, save


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", help="a folder with an earlier release, to measure beside")
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    arguments = parser.parse_args()
    folders = {"this": HERE.parent} | ({"release": arguments.release} if arguments.release else {})
    table = pd.DataFrame(
        {"version": version, **timed.in_new_process(folder, timed.large_r_learner, n_rows)}
        for n_rows in arguments.rows
        for version, folder in folders.items()
    )
    save("scale", table)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
