"""The memory limit is the least of the machine's, the container's and the process's own."""

from types import SimpleNamespace

import psutil
import pytest

from superlearn._inputs import memory

GB = 10**9


@pytest.fixture
def system(monkeypatch, tmp_path):
    """A machine of 16 GB without other limits, on which this process has mapped 1 GB."""
    files = [tmp_path / "memory.max", tmp_path / "memory" / "memory.limit_in_bytes"]
    files[1].parent.mkdir()
    system = SimpleNamespace(files=files, allowed=-1)
    process = SimpleNamespace(
        rlimit=lambda resource: (system.allowed, 99 * GB),
        memory_info=lambda: SimpleNamespace(vms=GB),
    )
    monkeypatch.delenv("SUPERLEARN_MEMORY_GB", raising=False)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=16 * GB))
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(psutil, "RLIMIT_AS", 9, raising=False)
    monkeypatch.setattr(psutil, "RLIM_INFINITY", -1, raising=False)
    return system


@pytest.mark.parametrize("version", [0, 1])
@pytest.mark.parametrize(
    ("content", "expected"),
    [("2147483648\n", 2_147_483_648), ("max\n", 16 * GB), ("9223372036854771712\n", 16 * GB)],
)
def test_a_containers_limit_is_read_in_bytes(system, version, content, expected):
    system.files[version].write_text(content)
    assert memory.memory_limit() == expected


@pytest.mark.parametrize(
    ("line", "mount", "name"),
    [
        ("0::/slurm/job/step", "", "memory.max"),
        ("4:memory:/slurm/job/step", "memory", "memory.limit_in_bytes"),
        ("4:cpu,memory:/slurm/job/step", "cpu,memory", "memory.limit_in_bytes"),
    ],
)
def test_the_least_limit_from_the_own_control_group_up_counts(system, tmp_path, line, mount, name):
    (tmp_path / "own").write_text(f"5:pids:/slurm/other\n{line}\n")
    limits = {"slurm": 8 * GB, "slurm/job": 3 * GB, "slurm/job/step": "max", "slurm/other": GB}
    for group, limit in limits.items():
        (tmp_path / mount / group).mkdir(parents=True)
        (tmp_path / mount / group / name).write_text(f"{limit}\n")
    assert memory.memory_limit() == 3 * GB
    (tmp_path / mount / "slurm/job/step" / name).write_text(f"{2 * GB}\n")
    assert memory.memory_limit() == 2 * GB


@pytest.mark.parametrize(
    ("allowed", "expected"), [(-1, 16 * GB), (5 * GB, 4 * GB), (GB, GB / 10), (50 * GB, 16 * GB)]
)
def test_what_is_left_of_a_limited_address_space_counts(system, allowed, expected):
    system.allowed = allowed
    assert memory.memory_limit() == expected


def test_a_system_without_limits_on_address_space_has_the_machines_memory(system, monkeypatch):
    monkeypatch.delattr(psutil, "RLIMIT_AS")
    assert memory.memory_limit() == 16 * GB


def test_a_stated_limit_is_in_gigabytes_and_overrides_the_others(system, monkeypatch):
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "32.5")
    assert memory.memory_limit() == 32.5 * GB
    monkeypatch.setenv("SUPERLEARN_MEMORY_GB", "8GB")
    with pytest.raises(ValueError, match="SUPERLEARN_MEMORY_GB must be a number, not '8GB'"):
        memory.memory_limit()


def test_only_what_exceeds_the_limit_is_refused_and_both_sizes_are_named(system):
    memory.require(16 * GB, "It", "Shrink it.")
    with pytest.raises(ValueError, match=r"^It .* 16.1 GB of memory, .* is 16.0 GB. Shrink it.$"):
        memory.require(16.1 * GB, "It", "Shrink it.")
    with pytest.raises(ValueError, match=r"about 1.0 GB of memory, but there is 999 MB"):
        memory.require(GB, "It", "Shrink it.", limit=0.999 * GB)
