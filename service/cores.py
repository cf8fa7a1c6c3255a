"""How many runs this machine, or this container, can compute at once."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

MOST_SLOTS = 1024


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or its CPU quota if that is less. `root` holds `proc` and `sys`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(math.ceil(quota) for group in _control_groups(root) if (quota := _quota(group)))])


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, whose quotas bind it too. Only Linux has any."""
    try:
        memberships = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
        mounts = os.fsdecode((root / "proc/self/mountinfo").read_bytes()).splitlines()
    except OSError:
        return
    groups = {}
    for line in memberships:
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(path)
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(path)
    for line in mounts:
        where, _, what = line.partition(" - ")
        kind, options = what.split(" ")[0], what.split(" ")[-1].split(",")
        if kind not in groups or (kind == "cgroup" and "cpu" not in options):
            continue
        top, mounted_at = where.split(" ")[3:5]  # a container may have only its own part of the tree mounted
        below = groups[kind].relative_to(top) if groups[kind].is_relative_to(top) else PurePosixPath()
        for folder in (below, *below.parents):
            yield root / mounted_at.lstrip("/") / folder


def _quota(group: Path) -> float | None:
    """A group's quota in cores. For none, cgroup v2 writes "max" and v1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            allowed, period = (int(word) for name in names for word in (group / name).read_text().split())
            if allowed > 0:
                return allowed / period
    return None
