"""The file of a saved model: where it goes, what its header says, and what it refuses to hold."""

import hashlib
import json
import os
import pickle
import sys

import cloudpickle
import numpy as np
import pytest
import statsmodels
from sklearn.linear_model import Ridge
from sklearn.preprocessing import FunctionTransformer
from statsmodels.tools import add_constant

from superlearn import load, save
from superlearn.exceptions import VersionWarning

ROWS = np.arange(21)


def parts(path):
    signature, line, payload = path.read_bytes().split(b"\n", 2)
    return signature, json.loads(line), payload


def write(path, payload, **changes):
    """A file in the documented format, written without `save`."""
    header = {"format": 1, "versions": {}, "size": len(payload)}
    header |= {"sha256": hashlib.sha256(payload).hexdigest(), **changes}
    path.write_bytes(b"\n".join([b"\x89superlearn model", json.dumps(header).encode(), payload]))
    return path


@pytest.mark.skipif(sys.platform == "win32", reason="links need privileges there")
@pytest.mark.parametrize("exists", [True, False])
def test_saving_to_a_symbolic_link_writes_the_file_that_it_points_to(tmp_path, exists):
    (tmp_path / "models").mkdir()
    real, link = tmp_path / "models" / "first", tmp_path / "latest"
    if exists:
        save(["old"], real)
    link.symlink_to(real)
    save(["new"], link)
    assert link.is_symlink()
    assert load(real) == ["new"]


def test_a_tilde_means_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    save([1], "~/model")
    assert load(tmp_path / "model") == load("~/model") == [1]


def test_swapped_arguments_and_a_missing_folder_are_refused(tmp_path):
    with pytest.raises(TypeError, match="The model comes first"):
        save(tmp_path / "model", Ridge())
    with pytest.raises(FileNotFoundError, match="there is no folder"):
        save(Ridge(), tmp_path / "absent" / "model")


def test_the_header_describes_the_pickle_and_the_packages_that_it_uses(tmp_path):
    save([add_constant, json.dumps], tmp_path / "model")
    signature, header, payload = parts(tmp_path / "model")
    versions = header.pop("versions")
    assert signature == b"\x89superlearn model"
    assert payload.startswith(pickle.PROTO + b"\x05")
    assert header == {
        "format": 1,
        "include_data": True,
        "size": len(payload),
        "sha256": hashlib.sha256(payload).hexdigest(),
    }
    assert versions["python"] == f"{sys.version_info.major}.{sys.version_info.minor}"
    assert versions["numpy"] == np.__version__
    assert versions["statsmodels"] == statsmodels.__version__
    assert "json" not in versions
    save(Ridge(), tmp_path / "model", include_data=False)
    header = parts(tmp_path / "model")[1]
    assert header["include_data"] is False
    assert not {"statsmodels", "sklearn"} & header["versions"].keys()


def test_the_whole_file_is_on_disk_before_it_replaces_the_old_one(tmp_path, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
    save([1], tmp_path / "model")
    assert sizes == [(tmp_path / "model").stat().st_size]


def test_a_file_in_the_documented_format_opens_and_a_short_one_is_measured(tmp_path):
    payload = pickle.dumps([1, 2])
    assert load(write(tmp_path / "model", payload)) == [1, 2]
    with pytest.raises(ValueError, match=f"has {len(payload)} of the model's 2,000 bytes"):
        load(write(tmp_path / "model", payload, size=2000))


def test_a_whole_file_that_cannot_be_opened_says_what_to_install(tmp_path):
    payload = b"cno_such_module\nModel\n."
    with pytest.raises(ValueError, match=r"ModuleNotFoundError.*Install the code that it uses"):
        load(write(tmp_path / "model", payload))
    with (
        pytest.warns(VersionWarning),
        pytest.raises(ValueError, match=r"Install the versions that saved it: python 2.7 \(now 3"),
    ):
        load(write(tmp_path / "model", payload, versions={"python": "2.7"}))


def test_only_a_pickle_is_said_to_look_like_one(tmp_path):
    (tmp_path / "model").write_text("age,sex\n")
    with pytest.raises(ValueError, match=r"did not write it.$"):
        load(tmp_path / "model")


def using(table):
    return lambda X: table


def importable(X):
    return ROWS


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (lambda X: ROWS, "ROWS"),
        (lambda X: lambda: ROWS, "ROWS"),
        (lambda X, default=ROWS: default, "default"),
        (using(ROWS), "table"),
    ],
)
def test_without_data_a_function_may_not_carry_a_table_along(function, name, tmp_path):
    save(FunctionTransformer(function), tmp_path / "model", include_data=True)
    with pytest.raises(ValueError, match=f"uses the table '{name}'"):
        save(FunctionTransformer(function), tmp_path / "model", include_data=False)


@pytest.mark.parametrize(("function", "length"), [(using(ROWS[:20]), 20), (importable, 21)])
def test_a_function_may_use_a_few_values_or_be_importable(function, length, tmp_path):
    save(FunctionTransformer(function), tmp_path / "model", include_data=False)
    assert len(load(tmp_path / "model").func(None)) == length


def test_another_pythons_bytecode_is_refused_before_anything_is_unpickled(tmp_path, monkeypatch):
    class Own(Ridge):
        def predict(self, X):
            return X

    monkeypatch.setattr(pickle, "loads", None)
    for model in (FunctionTransformer(lambda X: X), Own(), (lambda: 0).__code__):
        payload = cloudpickle.dumps(model, protocol=5)  # as release 0.2.0 wrote it
        with pytest.raises(ValueError, match=r"bytecode of Python 3.99.*Open it with Python 3.99"):
            load(write(tmp_path / "model", payload, versions={"python": "3.99"}))


@pytest.mark.parametrize("model", [FunctionTransformer(np.log), ["CodeType", b"_builtin_type"]])
def test_another_pythons_file_without_bytecode_opens_with_a_warning(tmp_path, model):
    save(model, tmp_path / "model")
    write(tmp_path / "model", parts(tmp_path / "model")[2], versions={"python": "3.99"})
    with pytest.warns(VersionWarning, match="python 3.99"):
        assert repr(load(tmp_path / "model")) == repr(model)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no named pipes among its files")
def test_a_pipe_is_written_into_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    (link := tmp_path / "link").symlink_to(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        save([1], link)
        (tmp_path / "copy").write_bytes(reader.read())
    assert pipe.is_fifo()
    assert load(tmp_path / "copy") == [1]


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        save([1], tmp_path)
