import os
import socket

import pytest

from soici_cli.runtime import resources
from soici_cli.runtime.context import World
from soici_cli.runtime.errors import InputError
from soici_cli.runtime.resources import parse_size, share_resources, size_text

GB = 1 << 30


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A node with 16 CPUs and 64 GB. The fixture writes its cgroup files."""
    for name in list(os.environ):
        if name.startswith(("SLURM_", "OMP_")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(resources, "_cpu_set", lambda: set(range(16)))
    monkeypatch.setattr(os, "sysconf", lambda name: 64 * GB // resources.resource.getpagesize())
    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resources, "PROCESS", tmp_path)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


class WithNeighbours(World):
    def __init__(self, *others):
        self.others = list(others)

    def gather(self, item):
        return [item, *self.others] if isinstance(item, tuple) else [item]


def defaults(world=None):
    allowance = share_resources(world or World(), None, None)
    return allowance.threads, round(allowance.memory / resources.USABLE_SHARE / GB, 6)


@pytest.mark.parametrize(
    "text, size", [("8GB", 8 * GB), ("1.5 GiB", 3 * GB // 2), ("512m", GB // 2), ("1T", 1024 * GB)]
)
def test_sizes_are_read(text, size):
    assert parse_size(text) == size == parse_size(size_text(size))


@pytest.mark.parametrize(
    "text", ["", "8", "0GB", "-1GB", "lots", "8 GBs", "nanGB", "9" * 400 + "G"]
)
def test_what_is_no_size_is_refused(text):
    with pytest.raises(InputError, match="such as 8GB"):
        parse_size(text)


def test_without_limits_the_job_has_the_node(machine):
    assert defaults() == (16, 64)


def test_the_tightest_cgroup_above_the_process_counts(machine):
    machine(
        {
            "cgroup": "0::/job/step",
            "job/memory.max": 4 * GB,
            "job/cpu.max": "350000 100000",
            "job/step/memory.max": "max",
            "job/step/cpu.max": "max 100000",
        }
    )
    assert defaults() == (3, 4)


def test_version_one_cgroups_are_read(machine):
    machine(
        {
            "cgroup": "4:memory:/job\n3:cpu,cpuacct:/job",
            "memory/job/memory.limit_in_bytes": 2 * GB,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
            "cpu/job/cpu.cfs_quota_us": 200000,
            "cpu/job/cpu.cfs_period_us": 100000,
        }
    )
    assert defaults() == (2, 2)


def test_slurm_limits_are_read(machine, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "2048")
    assert defaults() == (4, 8)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "3072")
    assert defaults() == (4, 3)


def test_ranks_on_one_node_share_it(machine):
    here, everything = socket.gethostname(), set(range(16))
    assert defaults(WithNeighbours((here, everything), ("elsewhere", everything))) == (8, 32)
    assert defaults(WithNeighbours((here, set(range(16, 32))))) == (16, 32)


def test_flags_come_before_the_environment(machine, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    assert defaults() == (5, 64)
    assert share_resources(World(), 3, GB) == resources.Allowance(3, GB)


def test_resident_memory_sees_an_allocation():
    before = resources.resident_memory()
    block = b"x" * (64 << 20)
    assert resources.resident_memory() - before > len(block) / 2
