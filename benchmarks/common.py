"""Where the benchmarks read and write."""

import argparse
import json
import os
import pickle
import platform
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
RESULTS = HERE / "results"
RUNS = HERE / "runs"
RECORDINGS = HERE / "r" / "recordings"
PACKAGES = ("orthocate", "numpy", "scipy", "scikit-learn", "xgboost")


def versions():
    return {name: version(name) for name in PACKAGES}


def commit():
    """The commit that is checked out, marked if the code differs from it; None outside a clone."""

    def git(*arguments):
        done = subprocess.run(["git", *arguments], cwd=HERE.parent, capture_output=True, text=True)
        return done.stdout.strip()

    if shutil.which("git") is None or not (name := git("rev-parse", "--short", "HEAD")):
        return None
    code = ["orthocate", "superlearn", "benchmarks/*.py"]
    return f"{name}, with changes" if git("status", "--porcelain", "--", *code) else name


def study_arguments(description, replicates, first_seed):
    """The command line of a study with replicates."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replicates", type=int, default=replicates)
    parser.add_argument("--first-seed", type=int, default=first_seed, help="develop on others")
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--runs", type=Path, default=RUNS, help="where replicates are saved")
    parser.add_argument("--results", type=Path, default=RESULTS)
    return parser


def r_has(*packages):
    """Whether R is installed with these packages."""
    if shutil.which("Rscript") is None:
        return False
    loading = "; ".join(f"library({package})" for package in packages)
    return subprocess.run(["Rscript", "-e", loading], capture_output=True).returncode == 0


_AROUND_SCRIPT = """
import os, pickle, sys, warnings
import orthocate, superlearn
assert os.path.samefile(os.path.dirname(orthocate.__file__), "orthocate"), orthocate.__file__
warnings.simplefilter("ignore")
globals().update(pickle.load(sys.stdin.buffer))
{}
pickle.dump(answer, sys.stdout.buffer)
"""


def run_in(folder, script, **variables):
    """The `answer` that a script leaves, in a process that imports the packages in `folder`."""
    done = subprocess.run(
        [sys.executable, "-c", _AROUND_SCRIPT.format(script)],
        input=pickle.dumps(variables),
        stdout=subprocess.PIPE,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        check=True,
    )
    return pickle.loads(done.stdout)


def save(name, table, directory=RESULTS):
    """Write `name`.csv, and what it was measured with into `name`.json."""
    directory.mkdir(parents=True, exist_ok=True)
    table.to_csv(directory / f"{name}.csv", index=False, float_format="%.5g")
    machine = {"python": platform.python_version(), "cpu": platform.machine()}
    about = {**machine, "cores": os.cpu_count(), **versions(), "commit": commit()}
    (directory / f"{name}.json").write_text(json.dumps(about, indent=1) + "\n")


def load(name):
    return pd.read_csv(RESULTS / f"{name}.csv")
