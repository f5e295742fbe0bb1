"""Time and memory of the fast RLearner on two cores, as rows grow. Run nothing beside it."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from benchmarks.common import save
from orthocate import RLearner, metrics
from orthocate.datasets import make_setup


def measure(n_rows):
    train, test = make_setup(2, n_rows, random_state=0), make_setup(2, 5000, random_state=1)
    started = time.perf_counter()
    model = RLearner(library="fast", n_jobs=2, random_state=0)
    model.fit(train.X, train.y, treatment=train.treatment)
    seconds = time.perf_counter() - started
    # The fit runs on threads, so this process's peak is all the memory there is.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    error = metrics.mse(test.true_effect, model.predict(test.X))
    return {"rows": n_rows, "seconds": seconds, "peak_gb": gigabytes, "mse": error}


def main():
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh_processes:
        table = pd.DataFrame(fresh_processes.map(measure, (100_000, 1_000_000)))
    save("scale", table)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
