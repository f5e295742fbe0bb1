"""Where the benchmarks read and write."""

import json
import os
import platform
import shutil
import subprocess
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


def r_has(*packages):
    """Whether R is installed with these packages."""
    if shutil.which("Rscript") is None:
        return False
    loading = "; ".join(f"library({package})" for package in packages)
    return subprocess.run(["Rscript", "-e", loading], capture_output=True).returncode == 0


def save(name, table, directory=RESULTS):
    """Write `name`.csv, and what it was measured with into `name`.json."""
    directory.mkdir(parents=True, exist_ok=True)
    table.to_csv(directory / f"{name}.csv", index=False, float_format="%.5g")
    machine = {"python": platform.python_version(), "cpu": platform.machine()}
    about = {**machine, "cores": os.cpu_count(), **versions()}
    (directory / f"{name}.json").write_text(json.dumps(about, indent=1) + "\n")


def load(name):
    return pd.read_csv(RESULTS / f"{name}.csv")
