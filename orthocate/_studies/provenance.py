"""What a result was computed with."""

from importlib.metadata import version
from platform import python_version

_PACKAGES = ("orthocate", "numpy", "pandas", "scipy", "scikit-learn", "xgboost")


def versions() -> dict[str, str]:
    return {"python": python_version()} | {name: version(name) for name in _PACKAGES}
