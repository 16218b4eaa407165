"""What an open medium, clutter and a continuation cost, as ratios in one run and on one thread."""

import argparse
import json
import os
import time
from functools import partial
from pathlib import Path
from statistics import median

import httpx
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.speed import EXAMPLE, array_request
from mfmusic.allocator import reuse_freed_memory
from mfmusic.core import Box, Layer, reconstruct
from tests.support import probes, sites
from tests.support.service import running_service

ROUNDS = 11
POINTS, BOX = np.array([[-4.0, 11.0], [3.0, 14.0], [-1.0, 17.0]]), Box([-9, 8], [9, 20])
WATER = (0.5, 5.0, 0.05)  # speed, depth and slope
LAYOUTS = {"scan": sites.SCAN, "array": probes.every_pair(probes.line(16, 1.0))}


def medians(work):
    """Seconds by name. The pieces take turns, since a shared machine changes speed."""
    rounds = []
    for _ in range(ROUNDS):
        rounds.append([])
        for each in work.values():
            start = time.perf_counter()
            each()
            rounds[-1].append(time.perf_counter() - start)
    return dict(zip(work, map(median, zip(*rounds, strict=True)), strict=True))


def variants(antennas):
    """The same three bodies, and one thing more in each variant."""
    direct = 5 * sites.direct_wave(antennas)
    plain = sites.point_echoes(POINTS, antennas) + direct
    surface = 5 * sites.plane_echo(antennas, *WATER[1:], speed=WATER[0])
    immersed = sites.point_echoes(POINTS, antennas, WATER, strengths=1.5) + surface

    def traces(spectra, **options):
        return sites.traces(sites.signals(spectra), antennas, **options)

    return {
        "uniform and known": traces(plain),
        "below a surface": traces(immersed, wave_speed=WATER[0], layers=[Layer(1.0)]),
        "a range of speeds, 2 to 1": traces(plain, wave_speed_range=[0.75, 1.5]),
        "in grain, 26 dB down": traces(plain + sites.grain(antennas, 0.05)),
        "with a sloping wall": traces(plain + 3 * sites.plane_echo(antennas, 19.0, 0.1)),
    }


def print_sites():
    print("| scene | time | times the first | bodies |\n|---|---|---|---|")
    for layout, antennas in LAYOUTS.items():
        work = {name: partial(reconstruct, t, BOX) for name, t in variants(antennas).items()}
        times = medians(work)
        for name, seconds in times.items():
            ratio, count = seconds / times["uniform and known"], len(work[name]().scatterers)
            print(f"| {layout}, {name} | {1e3 * seconds:.0f} ms | {ratio:.2f} | {count} |")


def print_frames():
    print("\n| over HTTP | alone | with a continuation | share |\n|---|---|---|---|")
    with running_service() as service, httpx.Client(trust_env=False, timeout=60) as http:
        post = partial(http.post, f"{service.url}/v1/reconstructions")
        for name, request in {"Example 1": EXAMPLE, "an array's traces": array_request()}.items():
            continuation = post(json=request | {"continuation": ""}).json()["continuation"]
            bodies = [request, request | {"continuation": continuation}]
            work = {n: partial(post, content=json.dumps(b).encode()) for n, b in enumerate(bodies)}
            alone, followed = (1e3 * seconds for seconds in medians(work).values())
            print(f"| {name} | {alone:.0f} ms | {followed:.0f} ms | {followed / alone:.2f} |")


def print_against(checkout):
    """The array's traces, with a known speed, through this service and through another tree's."""
    paths = os.pathsep.join(str(checkout.resolve() / part) for part in ("service", "client"))
    body = json.dumps(array_request()).encode()
    with (
        running_service() as own,
        running_service(env={"PYTHONPATH": paths}) as other,
        httpx.Client(trust_env=False, timeout=60) as http,
    ):
        urls = (f"{service.url}/v1/reconstructions" for service in (own, other))
        now, then = medians({url: partial(http.post, url, content=body) for url in urls}).values()
    print(f"\nAn array's traces take {1e3 * now:.0f} ms, {now / then:.2f} times {checkout}'s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a checkout of another commit")
    checkout = parser.parse_args().against
    reuse_freed_memory()
    with threadpool_limits(1):
        print_sites()
        print_frames()
        if checkout:
            print_against(checkout)
