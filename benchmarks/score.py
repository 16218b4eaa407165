"""Score files of scenes: `python -m benchmarks.score [--url URL] FILE_OR_FOLDER ...`.

A scene passes when as many scatterers are found as there are bodies, and the closest pairing
leaves each within the tolerance. A misdescribed scene also passes when the result is not trusted.
"""

import argparse
import json
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from mfmusic.cli.computing import compute
from mfmusic.errors import Refusal
from mfmusic.limits import Limits
from mfmusic.tasks.reconstruction import reconstruct

# The warnings that withdraw trust, where a reply has no field `trusted`.
DOUBTS = ("poor_fit", "ambiguous_fit", "outside_region")


@dataclass(frozen=True)
class Verdict:
    passed: bool
    trusted: bool = False
    fault: str = ""  # What is wrong with the scatterers, if anything.
    covered: tuple[bool, ...] = ()  # of each coordinate: whether it is within two position_std


def judge(scene, reply):
    """`reply` is a reconstruction or a problem document, as a dictionary."""
    if "scatterers" not in reply:
        return Verdict(False, fault=f"refused: {reply.get('code')}")
    found = [scatterer["position"] for scatterer in reply["scatterers"]]
    if scene.get("strongest_only"):
        del found[1:]
    fault, covered = "", ()
    if len(found) != len(scene["truth"]):
        fault = f"{len(found)} for {len(scene['truth'])}"
    elif found:
        distances = cdist(found, scene["truth"]) / scene["tolerance"]
        pairs = linear_sum_assignment(distances)
        if (worst := distances[pairs].max()) > 1:
            fault = f"{worst:.1f} tolerances off"
        elif all(stds := [body.get("position_std") for body in reply["scatterers"][: len(found)]]):
            errors = np.abs(found - np.array(scene["truth"])[pairs[1]])
            covered = tuple((errors <= 2 * np.array(stds)).ravel())
    doubted = any(warning["code"] in DOUBTS for warning in reply.get("warnings", ()))
    trusted = reply.get("trusted", not doubted)
    passed = not fault or (scene.get("misdescribed", False) and not trusted)
    return Verdict(passed, trusted, fault, covered)


def in_process(request):
    try:
        return json.loads(compute(reconstruct, request, Limits()))
    except Refusal as refusal:
        return refusal.problem.model_dump()


def over_http(url, request):
    address = f"{url.rstrip('/')}/v1/reconstructions"
    return httpx.post(address, json=request, timeout=600, trust_env=False).json()


def score_file(file, ask, count=None):
    """Print a row for the first `count` scenes of the file, and return verdicts and seconds."""
    verdicts, seconds = [], []
    for line in file.read_text(encoding="utf-8").splitlines()[:count]:
        scene, start = json.loads(line), time.perf_counter()
        verdicts.append(judge(scene, ask(scene["request"])))
        seconds.append(time.perf_counter() - start)
    print_row(file.stem, verdicts, seconds)
    return verdicts, seconds


def print_row(name, verdicts, seconds):
    failed = [f"{n} ({v.fault})" for n, v in enumerate(verdicts) if not v.passed]
    failures = "" if name == "all" else ", ".join(failed)
    covered = [each for verdict in verdicts for each in verdict.covered]
    print(
        f"{name:20}{len(verdicts) - len(failed):4} of {len(verdicts):<4}"
        f"{sum(v.trusted and bool(v.fault) for v in verdicts):10}"
        f"{sum(not v.trusted and not v.fault for v in verdicts):12}"
        f"{f'{np.mean(covered):.0%}' if covered else '':>10}"
        f"{np.median(seconds or [0]):10.2f}{max(seconds, default=0):10.2f}  {failures}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help=".jsonl files, or folders of them")
    parser.add_argument("--url", help="of a running service; by default, compute in this process")
    parser.add_argument("--count", type=int, help="only the first so many scenes of each file")
    options = parser.parse_args()
    files = []
    for path in options.paths:
        if not (found := [path] if path.is_file() else sorted(path.glob("*.jsonl"))):
            parser.error(f"{path} is neither a file nor a folder with .jsonl files")
        files += found
    ask = partial(over_http, options.url) if options.url else in_process
    print(f"{'family':22}passed    misleading  too wary  in 2 std  median s   worst s  failures")
    with threadpool_limits(1):
        rows = [score_file(file, ask, options.count) for file in files]
    verdicts, seconds = ([each for row in rows for each in row[part]] for part in (0, 1))
    print_row("all", verdicts, seconds)


if __name__ == "__main__":
    main()
