import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_importing_loads_neither_matplotlib_nor_dask():
    code = "import sys, orthocate, superlearn; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"matplotlib", "jinja2", "dask", "distributed"} & set(loaded)


def test_orthocate_uses_only_public_names_and_superlearn_none_of_orthocates():
    for package, pattern in (("orthocate", r"superlearn[\w.]*\._"), ("superlearn", r"orthocate")):
        for path in (ROOT / package).rglob("*.py"):
            assert not re.search(rf"^\s*(from|import) {pattern}", path.read_text("utf-8"), re.M)


def test_no_class_name_is_used_twice():
    paths = [path for name in ("orthocate", "superlearn") for path in (ROOT / name).rglob("*.py")]
    source = "".join(path.read_text("utf-8") for path in paths)
    counts = Counter(re.findall(r"^class _?(\w+)", source, re.M))
    assert [name for name, count in counts.items() if count > 1] == []
