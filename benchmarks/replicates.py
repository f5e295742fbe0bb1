"""Running replicates in parallel and saving each as it finishes, so that a run can resume."""

import json
import os
from pathlib import Path

import pandas as pd

from superlearn._parallel.workers import run_tasks

FORMAT = 1


def _write_whole(path, content):
    """A killed run leaves either the whole file or none."""
    partial = path.with_suffix(f".{os.getpid()}.partial")
    with partial.open("w") as file:
        json.dump(content, file)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def run_replicates(function, settings, keys, directory, n_jobs=None):
    """The rows of `function(settings, key)` for every key, computing only those not yet saved.

    A key is a tuple. More keys may be added to a run, but its settings may not change.
    """
    directory = Path(directory)
    directory.mkdir(parents=True, exist_ok=True)
    record = directory / "settings.json"
    wanted = json.loads(json.dumps({"format": FORMAT, **settings}))
    if not record.exists():
        _write_whole(record, wanted)
    saved = json.loads(record.read_text())
    if saved != wanted:
        changed = sorted(k for k in saved | wanted if saved.get(k) != wanted.get(k))
        raise ValueError(
            f"{directory} holds a run with other settings: "
            + "; ".join(f"{k} was {saved.get(k)!r}, is {wanted.get(k)!r}" for k in changed)
            + ". Use the same settings, or another directory."
        )
    paths = {key: directory / ("-".join(map(str, key)) + ".json") for key in keys}
    waiting = [key for key in keys if not paths[key].exists()]
    for position, rows in run_tasks(
        function, settings, waiting, n_jobs=n_jobs, progress=directory.name
    ):
        _write_whole(paths[waiting[position]], rows)
    return pd.DataFrame([row for path in paths.values() for row in json.loads(path.read_text())])
