"""The file of a saved model: a signature, a line of JSON that describes it, and a pickle."""

import hashlib
import inspect
import io
import json
import os
import pickle
import shutil
import sys
import uuid
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle

from superlearn._notices import once_each, warn
from superlearn._storage.row_free import looks_like_rows, without_data
from superlearn.exceptions import VersionWarning

_SIGNATURE = b"\x89superlearn model\n"
_FORMAT = 1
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


def save(model: Any, path: str | os.PathLike[str], *, include_data: bool = True) -> None:
    """Write a model or a result to a file, with the versions of the packages that it needs.

    With `include_data=False` the stored model predicts, but holds no table of training rows,
    outcomes or out-of-fold predictions; `model` itself is unchanged. An earlier file at `path` is
    replaced only once the new one is complete.
    """
    if isinstance(model, str | os.PathLike):
        raise TypeError("The model comes first: save(model, path).")
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: there is no folder {target.parent}.")
    content = io.BytesIO()
    pickler = _Pickler(content, include_data)
    with once_each():
        pickler.dump(model if include_data else without_data(model))
    payload = content.getbuffer()
    versions = {name: _version(name) for name in (*_ALWAYS_RECORDED, *sorted(pickler.packages))}
    header = {
        "format": _FORMAT,
        "versions": {name: version for name, version in versions.items() if version},
        "include_data": bool(include_data),
        "size": len(payload),
        "sha256": hashlib.sha256(payload).hexdigest(),
    }
    _replace(target, [_SIGNATURE, json.dumps(header).encode(), b"\n", payload])


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. Like any pickle it can run code, so load only files that you trust.

    Warns if the file was saved under other versions of the packages, and names them.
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
    changes = ", ".join(
        f"{name} {then} (now {now or 'not installed'})"
        for name, then in header["versions"].items()
        if (now := _version(name)) != then
    )
    if changes:
        warn(
            f"{path} was saved under other versions: {changes}. It may fail or give other numbers. "
            "Install those versions, or fit the model again.",
            VersionWarning,
        )
    try:
        return pickle.loads(payload)
    except (AttributeError, ImportError, LookupError, TypeError, ValueError) as error:
        needed = f"the versions that saved it: {changes}" if changes else "the code that it uses"
        raise ValueError(
            f"{path} is whole, but cannot be opened here ({type(error).__name__}: {error}). "
            f"Install {needed}."
        ) from error


def _read_header(file: io.BufferedReader, path: object) -> dict[str, Any]:
    start = file.read(len(_SIGNATURE))
    if not _SIGNATURE.startswith(start):
        hint = " It looks like a plain pickle, which pickle.load opens." * (start[0] == 0x80)
        raise ValueError(f"{path} is not a model file: superlearn.save did not write it.{hint}")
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


def _version(package: str) -> str | None:
    if package == "python":
        return "{}.{}".format(*sys.version_info)
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _replace(target: Path, parts: list[Any]) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            if target.is_file():  # it may have been kept from other users
                shutil.copymode(target, draft)
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


class _Pickler(cloudpickle.Pickler):
    """Stores a script's own functions and classes too, and notes which packages it meets."""

    def __init__(self, file: io.BytesIO, include_data: bool) -> None:
        super().__init__(file, protocol=5)
        self.include_data = include_data
        self.packages: set[str] = set()

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type | FunctionType):
            package = (item.__module__ or "").partition(".")[0]
            if package and package not in sys.stdlib_module_names:
                self.packages.add(package)
        reduced = super().reducer_override(item)
        if not self.include_data and isinstance(item, FunctionType) and reduced != NotImplemented:
            _refuse_captured_rows(item)
        return reduced


def _refuse_captured_rows(function: FunctionType) -> None:
    """A function that cannot be imported is stored with every variable that it uses."""
    used = {
        name: parameter.default
        for name, parameter in inspect.signature(function, follow_wrapped=False).parameters.items()
    }
    used |= inspect.getclosurevars(function).nonlocals
    codes = [function.__code__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
        used |= {name: function.__globals__.get(name) for name in code.co_names}
    for name, value in used.items():
        if looks_like_rows(value):
            raise ValueError(
                f"The function {function.__qualname__} uses the table {name!r}, which would be "
                "stored with it. With include_data=False, define it in a module that can be "
                "imported, or let it use only its arguments."
            )
