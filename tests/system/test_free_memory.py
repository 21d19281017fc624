import psutil
import pytest

from gpu_mokp import InputError, generate, solve
from gpu_mokp._engine.backends.cpu import available_threads
from gpu_mokp._system import control_groups, free_memory

GIB = 1 << 30
# The same job in each version: two cores, and 2 GiB of which others hold one, besides cached files.
JOBS = {
    "v2": {
        "own": "0::/job/step",
        "job/step/memory.max": "max",
        "job/step/cpu.max": "max 100000",
        "job/cpu.max": "150000 100000",
        "job/memory.max": 2 * GIB,
        "job/memory.current": GIB + 700,
        "job/memory.stat": "anon 5\nactive_file 300\ninactive_file 400",
    },
    "v1": {
        "own": "4:memory:/job\n3:cpu,cpuacct:/job\n2:cpuset:/other",
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
        "cpu/job/cpu.cfs_quota_us": 200000,
        "cpu/job/cpu.cfs_period_us": 100000,
        "memory/job/memory.limit_in_bytes": 2 * GIB,
        "memory/job/memory.usage_in_bytes": GIB + 400,
        "memory/job/memory.stat": "inactive_file 1\ntotal_inactive_file 400",
    },
}


@pytest.fixture
def join(tmp_path, monkeypatch):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(control_groups, "_CGROUPS", tmp_path)
    monkeypatch.setattr(control_groups, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda process: range(64), raising=False)
    return write


def test_a_control_groups_limit_counts(join):
    join({"own": "0::/job/step", "job/step/memory.max": "max", "job/memory.max": 1000})
    assert available_threads() == 64
    assert free_memory.available_bytes() == 0
    with pytest.raises(InputError, match="more memory than is free"):
        generate(1000)


@pytest.mark.parametrize("version", JOBS)
def test_a_quota_and_what_others_use_count(join, version):
    join(JOBS[version])
    assert available_threads() == 2
    assert list(control_groups.memory_left(0)) == [GIB]
    assert len(solve(generate(100), iterations=10))
