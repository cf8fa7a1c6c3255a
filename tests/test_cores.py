"""The default number of slots, on copies of the files by which Linux tells a process its CPU quota."""

import os

import pytest

from prosperity.service.cores import usable_cores

V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "34 32 0:31 {0} /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset\n"
    "33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct ro master:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)


def v1(quota, group=""):
    return {f"cpu,cpuacct/{group}/cpu.cfs_quota_us": quota, f"cpu,cpuacct/{group}/cpu.cfs_period_us": "100000"}


MACHINES = {
    "cpus: 2": ("0::/", V2, {"cpu.max": "200000 100000"}, 2),
    "cpus: 0.25": ("0::/", V2, {"cpu.max": "25000 100000"}, 1),
    "2.5 cores in another period": ("0::/", V2, {"cpu.max": "125000 50000"}, 3),
    "more than there are": ("0::/", V2, {"cpu.max": "6400000 100000"}, 16),
    "no quota": ("0::/", V2, {"cpu.max": "max 100000"}, 16),
    "a quota further up": ("0::/a/b", V2, {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
    "another group's quota": ("0::/a", V2, {"b/cpu.max": "100000 100000"}, 16),
    "v1 in a container": ("3:cpuset:/\n2:cpu,cpuacct:/docker/f0\n0::/", V1.format("/docker/f0"), v1("400000"), 4),
    "v1 on a host": ("2:cpu,cpuacct:/job\n3:cpuset:/", V1.format("/"), v1("-1") | v1("500000", "job"), 5),
    "v1 with no quota": ("2:cpu,cpuacct:/", V1.format("/"), v1("-1"), 16),
}


@pytest.mark.parametrize("machine", MACHINES)
def test_a_cpu_quota_limits_the_slots(machine, tmp_path, monkeypatch):
    membership, mounts, quotas, expected = MACHINES[machine]
    files = {"proc/self/cgroup": membership, "proc/self/mountinfo": mounts.strip()}
    for name, text in (files | {f"sys/fs/cgroup/{name}": text for name, text in quotas.items()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    assert usable_cores(tmp_path) == expected


def test_a_system_without_cgroups_or_affinity_uses_every_core(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 10)
    assert usable_cores(tmp_path) == 10
