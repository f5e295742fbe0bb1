"""The file of a saved model: a signature, a line of JSON that describes it, and a pickle."""

from __future__ import annotations

import hashlib
import inspect
import io
import json
import os
import pickle
import pickletools
import sys
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle

from superlearn._adapters.signatures import parameters_of
from superlearn._findings import Finding, warn
from superlearn._inputs.column import Column
from superlearn._parallel.contained import contained
from superlearn._storage.row_free import holds_rows, looks_like_rows, without_data
from superlearn._storage.writing import write_files
from superlearn.exceptions import VersionWarning

_SIGNATURE = b"\x89superlearn model\n"
_FORMAT = 1
# The packages whose versions every file records. Any others that the model uses are added.
_ALWAYS_RECORDED = (
    "python",
    "orthocate",
    "cloudpickle",
    "glum",
    "joblib",
    "numpy",
    "pandas",
    "scikit-learn",
    "scipy",
    "xgboost",
)
_OTHER_VERSIONS = Finding(
    "version",
    "caution",
    "{path} was saved under other versions: {changes}. It may fail or give other numbers.",
    "Install those versions, or fit the model again.",
    category=VersionWarning,
)


def save(model: object, path: str | os.PathLike[str], *, include_data: bool | None = None) -> None:
    """Write a model or a result to a file, with the versions of the packages that it needs.

    Parameters
    ----------
    model : object
        A fitted model, or a result such as that of `cross_validate`. It is not changed.
    path : str or path
        Where to write. An earlier file is replaced only once the new one is complete, and its
        permissions are kept. A symbolic link is followed. A pipe or a device is written into.
    include_data : bool, optional
        It must be stated for anything that holds training rows. True stores those too. With False
        the stored model predicts, but holds no table of rows, outcomes or out-of-fold predictions,
        and no level that fewer than five people held. A model that predicts from its rows is then
        refused. False applies to fitted models, to a result of `cross_validate`, and to a study, a
        rule, an estimate, a test and a sensitivity analysis; anything else raises a `TypeError`.

    Returns
    -------
    None

    Examples
    --------
    >>> from superlearn import SuperLearnerRegressor, load, save
    >>> X = [[0], [1], [2], [3], [4], [5]]
    >>> model = SuperLearnerRegressor(["glm"], random_state=0).fit(X, [1, 3, 5, 7, 9, 11])
    >>> save(model, "line.model", include_data=False)
    >>> load("line.model").predict([[10]]).round().tolist()
    [21.0]
    """
    if isinstance(model, str | os.PathLike):
        raise TypeError("The model comes first: save(model, path).")
    content = io.BytesIO()
    pickler = _Pickler(content, include_data)
    with contained():
        pickler.dump(model if include_data or include_data is None else without_data(model))
    payload = content.getvalue()
    packages = (*_ALWAYS_RECORDED, *sorted(pickler.packages))
    versions = {name: _installed_version(name) for name in packages}
    header = {
        "format": _FORMAT,
        "versions": {name: version for name, version in versions.items() if version},
        "include_data": include_data is None or bool(include_data),
        "size": len(payload),
        "sha256": hashlib.sha256(payload).hexdigest(),
    }
    write_files({Path(path): b"".join([_SIGNATURE, json.dumps(header).encode(), b"\n", payload])})


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. Like any pickle it can run code, so load only files that you trust.

    If the file was saved under other versions of the packages, a `VersionWarning` names them. A
    file that holds a script's own functions or classes opens only under the version of Python that
    saved it, and is refused under any other.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    object
        The model or result.
    """
    with Path(path).expanduser().open("rb") as file:
        header = _read_header(file, path)
        payload = file.read()
    if len(payload) < header["size"]:
        raise ValueError(
            f"{path} is truncated: it has {len(payload):,} of the model's {header['size']:,} "
            "bytes. Copy or save it again."
        )
    if hashlib.sha256(payload).hexdigest() != header["sha256"]:
        raise ValueError(f"{path} is damaged: it changed after it was saved. Copy it again.")
    installed = {name: _installed_version(name) for name in header["versions"]}
    python = header["versions"].get("python")
    if python != installed.get("python") and _holds_bytecode(payload):
        raise ValueError(
            f"{path} holds functions or classes of a script as the bytecode of Python {python}, "
            f"which could crash this Python {installed['python']}. Open it with Python {python}, "
            "or fit the model again. Those of a module that can be imported are stored by name."
        )
    changes = ", ".join(
        f"{name} {saved} (now {installed[name] or 'not installed'})"
        for name, saved in header["versions"].items()
        if installed[name] != saved
    )
    if changes:
        # Before unpickling, which other versions may turn into a crash.
        warn([replace(_OTHER_VERSIONS, figures={"path": path, "changes": changes})])
    try:
        return pickle.loads(payload)
    except (AttributeError, ImportError, LookupError, TypeError, ValueError) as error:
        needed = f"the versions that saved it: {changes}" if changes else "the code that it uses"
        raise ValueError(
            f"{path} is whole, but cannot be opened here ({type(error).__name__}: {error}). "
            f"Install {needed}."
        ) from error


def _read_header(file: io.BufferedReader, path: object) -> dict[str, Any]:
    """The versions, and the pickle's size and checksum. Any other kind of file is refused."""
    start = file.read(len(_SIGNATURE))
    if not _SIGNATURE.startswith(start):
        message = f"{path} is not a model file: superlearn.save did not write it."
        if start.startswith(pickle.PROTO):
            message += " It looks like a plain pickle, which pickle.load opens."
        raise ValueError(message)
    line = file.readline()
    if not line.endswith(b"\n"):
        raise ValueError(f"{path} is truncated: it ends before the model. Copy or save it again.")
    try:
        header = json.loads(line)
        if header["format"] <= _FORMAT:
            versions, size = dict(header["versions"]), int(header["size"])
            return {"versions": versions, "size": size, "sha256": header["sha256"]}
    except (KeyError, TypeError, ValueError):
        raise ValueError(f"{path} is damaged: its header is unreadable. Copy it again.") from None
    raise ValueError(
        f"{path} has format {header['format']}, which is newer than the format {_FORMAT} that this "
        "release reads. Upgrade with pip install --upgrade orthocate."
    )


def _holds_bytecode(payload: bytes) -> bool:
    """Whether a pickle builds a code object. It is only read, and nothing in it is run."""
    # cloudpickle builds one by `_builtin_type("CodeType")`, and writes each name out at first use.
    names = {"_builtin_type", "CodeType"}
    if not all(name.encode() in payload for name in names):
        return False
    return names <= {value for _, value, _ in pickletools.genops(payload) if isinstance(value, str)}


def _installed_version(package: str) -> str | None:
    """A package's version, or None if it is not installed. Python's is like "3.11"."""
    if package == "python":
        return "{}.{}".format(*sys.version_info)
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


class _Pickler(cloudpickle.Pickler):
    """Stores a script's own functions and classes too, and notes which packages it meets.

    It sees every object, so it is also where a person's own text is left out.
    """

    def __init__(self, file: io.BytesIO, include_data: bool | None) -> None:
        super().__init__(file, protocol=5)
        self.include_data = include_data
        self.packages: set[str] = set()

    def reducer_override(self, item: Any) -> Any:
        """Pickle calls this for each object. NotImplemented leaves the object to pickle itself."""
        if self.include_data is None and holds_rows(item):
            raise ValueError(
                "This holds its training rows. To share it without them, write save(model, path, "
                "include_data=False). To keep them in the file, write include_data=True."
            )
        if not self.include_data and isinstance(item, Column | Finding):
            return item.shareable.__reduce_ex__(5)
        if isinstance(item, type | FunctionType):
            package = (item.__module__ or "").partition(".")[0]
            if package and package not in sys.stdlib_module_names:
                self.packages.add(package)
        reduced = super().reducer_override(item)
        if not self.include_data and isinstance(item, FunctionType) and reduced != NotImplemented:
            _refuse_captured_rows(item)
        return reduced


def _refuse_captured_rows(function: FunctionType) -> None:
    """Refuse a function that uses a table, as a default, a variable of a closure or a global.

    One that cannot be imported is stored together with all of those.
    """
    parameters = parameters_of(function, follow_wrapped=False)
    used = {name: parameter.default for name, parameter in parameters.items()}
    used |= inspect.getclosurevars(function).nonlocals
    codes = [function.__code__]
    for code in codes:  # the list grows by the functions that are defined inside
        codes += filter(inspect.iscode, code.co_consts)
        used |= {name: function.__globals__.get(name) for name in code.co_names}
    for name, value in used.items():
        if looks_like_rows(value):
            raise ValueError(
                f"The function {function.__qualname__} uses the table {name!r}, which would be "
                "stored with it. Define it in a module that can be imported, let it use only its "
                "arguments, or write include_data=True."
            )
