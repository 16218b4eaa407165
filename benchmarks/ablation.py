"""What each rule of the fit is worth: `python -m benchmarks.ablation FILE_OR_FOLDER ...`.

A rule is a function, and it is switched off by one that gives a neutral answer. A first pass notes
the scenes in which the two answers ever differ. The fit is deterministic, so only those scenes are
scored again without the rule, the quickest first, until it has clearly shown its worth.
"""

import argparse
import inspect
import json
import pkgutil
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.score import in_process, judge
from mfmusic.core.fit import terms

FIT = "mfmusic.core.fit."
CLEAR = 4  # more scenes worse than better: by chance, four in a row go one way once in sixteen


def no_body(state, *_):
    return np.zeros(state.count, dtype=bool)


def always(answer):
    return lambda *_: answer


NEVER, NOTHING, NONE = always(False), always(None), lambda *_: []
RULES = {
    "detection.semblance:are_incoherent": no_body,
    "detection.semblance:stand_out": no_body,
    "detection.semblance:is_patch": NEVER,
    "detection.resolution:overlap": no_body,
    "detection.resolution:are_on_a_surface": no_body,
    "detection.resolution:is_small_among_small": NEVER,
    "detection.sidelobes:are_below_the_dynamic_range": no_body,
    "detection.sidelobes:are_shaded": no_body,
    "detection.multiples:bounce_images": always({}),
    "detection.screening:are_noise": no_body,
    "detection.screening:are_grain": no_body,
    "detection.goodness:fits_by_chance": NEVER,
    "detection.goodness:is_harmless": NEVER,
    "terms.delay:Delay.starts": NONE,
    "terms.gains:Gains.starts": NONE,
    "terms.beam:Beam.starts": NONE,
    "terms.body:Body.starts": NONE,
    "terms.body:with_plain_peers": NOTHING,
    "terms.body:_added_together": NOTHING,
    "terms.body:_split": NOTHING,
    "terms.response:Response._with_a_body_in_line": NOTHING,
    "search.descent:_followed_up": lambda trial, _: trial,
    "search.descent:_without_term": NOTHING,
    "search.starts:_is_crowded": NEVER,
    "verdict.doubts:too_free": NONE,
    "verdict.doubts:in_a_wake": NONE,
    "verdict.doubts:insensitive": NONE,
    "verdict.doubts:rivalry": NONE,
    "verdict.doubts:insignificant": NONE,
    "verdict.doubts:near_miss": NONE,
    "verdict.centring:centre": NOTHING,
}
TERMS = {
    f"terms.{module}:{term.__name__}.moves": NONE
    for term in terms.TERMS
    if (module := term.__module__.rpartition(".")[2]) not in ("body", "response")
}


@contextmanager
def replaced(rule, wrap):
    """With `wrap(function)` in the place of the rule's function, under each name that it has."""
    module, path = (FIT + rule).split(":")
    *classes, name = path.split(".")
    owner = pkgutil.resolve_name(f"{module}:{'.'.join(classes)}")
    old = vars(owner)[name]
    new = classmethod(wrap(old.__func__)) if isinstance(old, classmethod) else wrap(old)
    modules = [each for key, each in sys.modules.items() if key.startswith("mfmusic.core")]
    owners = [each for each in [owner, *modules] if vars(each).get(name) is old]
    try:
        for each in owners:
            setattr(each, name, new)
        yield
    finally:
        for each in owners:
            setattr(each, name, old)


def watching(rule, neutral, acted):
    """A wrapper that adds the rule to the set `acted` when its answer is not the neutral one."""

    def wrap(function):
        def yielding(*arguments):
            for each in function(*arguments):
                acted.add(rule)
                yield each

        def returning(*arguments):
            answer, other = function(*arguments), neutral(*arguments)
            if isinstance(answer, np.ndarray):
                differs = (answer != other).any()
            else:
                differs = answer is not other and bool(answer or other)
            acted.update([rule] * int(differs))
            return answer

        return yielding if inspect.isgeneratorfunction(function) else returning

    return wrap


def scored(scene):
    """From 0 for wrong but trusted to 3 for right and trusted; and the seconds that it took."""
    start = time.process_time()
    verdict = judge(scene, in_process(scene["request"]))
    grade = int(not verdict.trusted) if verdict.fault else 2 + verdict.trusted
    return grade, time.process_time() - start


def first_pass(scenes, rules):
    """For each rule, the seconds, name and grade of each scene in which it acts."""
    acted, cases = set(), defaultdict(list)
    with ExitStack() as stack:
        for rule, neutral in rules.items():
            stack.enter_context(replaced(rule, watching(rule, neutral, acted)))
        for name, scene in scenes.items():
            acted.clear()
            grade, seconds = scored(scene)
            for rule in acted:
                cases[rule].append((seconds, name, grade))
    return cases


def worth(rule, neutral, cases, scenes, most_seconds):
    worse, better, times = [], [], []
    with replaced(rule, lambda _: neutral):
        for seconds, name, grade in sorted(cases):
            if len(worse) - len(better) >= CLEAR or sum(t for t, _ in times) > most_seconds:
                break
            without, taken = scored(scenes[name])
            times.append((taken, seconds))
            if without != grade:
                (worse if without < grade else better).append(f"{name} {grade}>{without}")
    ratio = np.divide(*np.sum(times, axis=0)) if times else 1.0
    row = f"{rule:52}{len(cases):5}{len(times):6}{len(worse):6}{len(better):7}{ratio:6.2f}"
    return f"{row}  {', '.join(worse + better)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help=".jsonl files, or folders of them")
    parser.add_argument("--rules", default="", help="only those whose name holds this text")
    parser.add_argument("--count", type=int, help="only the first so many scenes of each file")
    parser.add_argument("--seconds", type=float, default=np.inf, help="at most, for each rule")
    options = parser.parse_args()
    files = [f for p in options.paths for f in ([p] if p.is_file() else sorted(p.glob("*.jsonl")))]
    scenes = {
        f"{file.parent.name}/{file.stem}:{number}": json.loads(line)
        for file in files
        for number, line in enumerate(file.read_text("utf-8").splitlines()[: options.count])
    }
    rules = {rule: neutral for rule, neutral in (RULES | TERMS).items() if options.rules in rule}
    with threadpool_limits(1):
        cases = first_pass(scenes, rules)
        print(f"{f'without the rule, in {len(scenes)} scenes':52} acts tried worse better  time")
        for rule, neutral in rules.items():
            print(worth(rule, neutral, cases[rule], scenes, options.seconds), flush=True)


if __name__ == "__main__":
    main()
