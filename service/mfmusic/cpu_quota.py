"""How many cores this process may use. In a container, the system reports all of the host's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def usable_cores(process: Path = Path("/proc/self")) -> int:
    """The cores that it may run on, or the tightest CPU quota of its cgroups, rounded up."""
    affinity = getattr(os, "sched_getaffinity", None)  # Linux only.
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # There are no cgroups, or none that can be read.
        for folder in _cgroup_folders(process):
            cores = min(cores, _quota(folder) or cores)
    return cores


def _cgroup_folders(process: Path) -> Iterator[Path]:
    """Its own groups and their visible ancestors, whose quotas bind it too."""
    groups = {}  # by the type of file system
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(path)
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(path)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        mount, _, file_system = line.partition(" - ")
        if group := groups.get(file_system.partition(" ")[0]):
            # A container is often shown only its own part of the tree, from `top` down.
            top, mount_point = mount.split()[3:5]
            below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            yield from (Path(mount_point, part) for part in (below, *below.parents))


def _quota(folder: Path) -> int | None:
    """In whole cores. For no quota, version 2 writes "max" and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            text = " ".join((folder / name).read_text() for name in names)
            quota, period = map(int, text.split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return None
