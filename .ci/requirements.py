"""Prints the requirements of the packages and their tests.

With "lowest", each is pinned to its lower bound. With "stored", the versions that wrote the last
release's stored models are added.
"""

import json
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["test"]:
    print(requirement.replace(">=", "==") if "lowest" in sys.argv else requirement)
if "stored" in sys.argv:
    for name, version in json.loads(max(Path("tests/stored").glob("*.json")).read_text()).items():
        print(f"{name}=={version}")
