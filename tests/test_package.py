import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_importing_loads_neither_matplotlib_nor_dask():
    code = "import sys, orthocate, superlearn; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"matplotlib", "dask", "distributed"} & set(loaded)


def test_orthocate_uses_only_public_names_and_superlearn_none_of_orthocates():
    for package, pattern in (("orthocate", r"superlearn[\w.]*\._"), ("superlearn", r"orthocate")):
        for path in (ROOT / package).rglob("*.py"):
            assert not re.search(rf"^\s*(from|import) {pattern}", path.read_text("utf-8"), re.M)
