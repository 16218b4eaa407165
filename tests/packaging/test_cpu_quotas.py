"""The default number of workers, on files like those that Linux shows a container."""

import os

import pytest

from mfmusic.cpu_quota import usable_cores

HOST_CORES = 64
V2 = "cgroup2 cgroup2 rw"
V1 = "cgroup cgroup rw,cpu,cpuacct"


def v1(quota, folder="."):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.fixture(autouse=True)
def large_host(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(HOST_CORES), raising=False)


@pytest.mark.parametrize(
    ("groups", "top", "file_system", "files", "cores"),
    [
        ("0::/", "/", V2, {"cpu.max": "200000 100000"}, 2),
        ("0::/", "/", V2, {"cpu.max": "125000 50000"}, 3),
        ("0::/", "/", V2, {"cpu.max": "10000 100000"}, 1),
        ("0::/", "/", V2, {"cpu.max": "max 100000"}, HOST_CORES),
        ("0::/", "/", V2, {"cpu.max": "9900000 100000"}, HOST_CORES),
        ("0::/", "/", V2, {"cpu.max": ""}, HOST_CORES),
        ("0::/a/b", "/", V2, {"a/cpu.max": "300000 100000", "a/b/cpu.max": "500000 100000"}, 3),
        ("0::/a", "/", V2, {"a/cpu.max": "400000 100000", "b/cpu.max": "100000 100000"}, 4),
        ("4:cpu,cpuacct:/docker/1f\n3:cpuset:/\n0::/", "/docker/1f", V1, v1("150000"), 2),
        ("4:cpu,cpuacct:/a\n3:cpuset:/b", "/", V1, v1("-1") | v1("300000", "a"), 3),
        ("4:cpu,cpuacct:/", "/", V1, v1("-1"), HOST_CORES),
        ("nonsense", "/", V2, {}, HOST_CORES),
    ],
)
def test_the_tightest_quota_bounds_the_cores(tmp_path, groups, top, file_system, files, cores):
    mount = tmp_path / "mount"
    for name, text in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{text}\n")
    (tmp_path / "cgroup").write_text(f"{groups}\n")
    (tmp_path / "mountinfo").write_text(
        "22 1 0:21 / /proc rw - proc proc rw\n"
        f"30 22 0:26 {top} {mount} ro,nosuid shared:9 - {file_system}\n"
    )
    assert usable_cores(tmp_path) == cores


def test_a_system_without_cgroups_has_all_its_cores(tmp_path):
    assert usable_cores(tmp_path) == HOST_CORES
