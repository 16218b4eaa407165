"""The service under load, on loopback. Usage: python -m benchmarks.load [--requests N]"""

import argparse
import asyncio
import json
import time
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files
from itertools import cycle, islice

import numpy as np
import psutil

from tests.support.service import Service, running_service

CLIENTS = 32
PROBE_PAUSE_SECONDS = 0.02
ROUNDS = 5
ROUTE = "/v1/reconstructions"


class Connection:
    """The least HTTP that will do: a full client would take the cores that are being measured."""

    def __init__(self, service: Service) -> None:
        self._port = int(service.url.rpartition(":")[2])

    async def __aenter__(self) -> "Connection":
        self._reader, self._writer = await asyncio.open_connection("127.0.0.1", self._port)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.close()

    async def exchange(self, method: str, path: str, body: bytes = b"") -> tuple[int, dict, bytes]:
        head = f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(body)}\r\n\r\n"
        self._writer.write(head.encode() + body)
        first, *lines = (await self._reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
        headers = dict(line.lower().split(": ", 1) for line in lines)
        reply = await self._reader.readexactly(int(headers["content-length"]))
        return int(first.split()[1]), headers, reply


def example(**changes: object) -> bytes:
    body = (files("mfmusic") / "examples" / "paper-example-1.json").read_bytes()
    return json.dumps(json.loads(body) | changes).encode()


# Some 25 ms of computing.
QUICK = example(method="music", scatterer_count=3, music={"rank": 6}, grid={"points_per_axis": 21})


def outcome(status: int, headers: dict, reply: bytes, expected: int) -> str:
    if status == expected == 200:
        return "result" if len(json.loads(reply)["scatterers"]) == 3 else "fault"
    shed = status in (429, 503) and "retry-after" in headers
    is_problem = headers["content-type"] == "application/problem+json"
    return "refusal" if is_problem and (shed or status == expected) else "fault"


async def send_all(service: Service, work: Iterator[tuple[bytes, int]], clients: int) -> Counter:
    """Send each body, which comes with the status that it deserves, and count the outcomes."""
    outcomes: Counter = Counter()

    async def client() -> None:
        async with Connection(service) as connection:
            for body, expected in work:
                outcomes[outcome(*await connection.exchange("POST", ROUTE, body), expected)] += 1

    await asyncio.gather(*(client() for _ in range(clients)))
    return outcomes


def resident_mebibytes(service: Service) -> float:
    parent = psutil.Process(service.process.pid)
    return sum(p.memory_info().rss for p in (parent, *parent.children(recursive=True))) / 2**20


async def endure(service: Service, requests: int) -> dict[str, str]:
    bad = [(example(region={"radius": 5000}), 413), (example()[:-1], 422)]
    # Method "auto" takes ten times as long, so it is one request in fifty.
    mix = cycle([(example(), 200), *(([(QUICK, 200)] * 8 + bad) * 5)[1:]])
    probes: list[float] = []

    async def probe() -> None:
        async with Connection(service) as connection:
            while True:
                start = time.perf_counter()
                status, _, _ = await connection.exchange("GET", "/healthz")
                probes.append(time.perf_counter() - start if status == 200 else np.inf)
                await asyncio.sleep(PROBE_PAUSE_SECONDS)

    outcomes: Counter = Counter()
    memory, start = [], time.perf_counter()
    async with asyncio.TaskGroup() as group:
        probing = group.create_task(probe())
        for fifth in np.array_split(range(requests), 5):
            outcomes += await send_all(service, islice(mix, len(fifth)), CLIENTS)
            memory.append(resident_mebibytes(service))
        probing.cancel()
    median, p99, worst = 1e3 * np.percentile(probes, [50, 99, 100])
    return {
        f"{requests:,} requests, a fifth of them bad, from {CLIENTS} clients": (
            f"{outcomes['result']:,} results, {outcomes['refusal']:,} clean refusals, "
            f"{outcomes['fault']} faults, in {time.perf_counter() - start:.0f} s"
        ),
        "memory of all processes after each fifth": ", ".join(f"{m:.0f}" for m in memory) + " MiB",
        f"`/healthz` meanwhile, {len(probes):,} probes": (
            f"median {median:.1f} ms, 99th percentile {p99:.1f} ms, worst {worst:.1f} ms"
        ),
    }


async def throughput(service: Service, body: bytes, requests: int) -> float:
    """Results a second, with enough clients that no worker waits for one."""
    start = time.perf_counter()
    outcomes = await send_all(service, iter([(body, 200)] * requests), clients=6)
    return outcomes["result"] / (time.perf_counter() - start)


async def scaling(one: Service, two: Service, body: bytes, requests: int) -> str:
    for service in (one, two):
        await throughput(service, body, 6)  # Warm up.
    # The rounds alternate, so that a drift in the machine's speed falls on both.
    rates = [[await throughput(s, body, requests) for s in (one, two)] for _ in range(ROUNDS)]
    single, double = np.median(rates, axis=0)
    return f"{single:.1f} and {double:.1f} a second, {double / single:.2f} x"


async def measure(one: Service, two: Service, requests: int) -> dict[str, str]:
    rows = {
        f"one and two workers, {name}": await scaling(one, two, body, max(requests // share, 6))
        for name, body, share in (
            ("automatic Example 1", example(), 200),
            ("25 ms requests", QUICK, 40),
        )
    }
    return await endure(two, requests) | rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=5000)
    requests = parser.parse_args().requests
    with running_service("--workers", "1") as one, running_service("--workers", "2") as two:
        rows = asyncio.run(measure(one, two, requests))
    print("| measure | result |\n|---|---|")
    for name, value in rows.items():
        print(f"| {name} | {value} |")


if __name__ == "__main__":
    main()
