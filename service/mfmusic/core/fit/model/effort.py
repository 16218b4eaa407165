"""What a fit has spent, and whether it must stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any, Self

# Work is counted and not timed, so that equal requests give equal results. Its unit is about one
# sample of one wave. Any measurement may take this much, a few seconds, and more if it is large.
_ALLOWANCE, _FOR_EACH_SAMPLE = 3e7, 500.0
_LARGEST_ALLOWANCE = 5e7
# One look at a wide region can take all of that, so such looks have their own: about 20 s.
_WIDE_ALLOWANCE = 6e8
_LONG = 0.2  # of an allowance
# Of waves times samples. The models and derivatives that a search holds take up to 1 kB for each.
MOST_ENTRIES = 1 << 21


@dataclass
class Effort:
    deadline: float = inf  # on the clock of time.perf_counter
    share: float = 1.0  # of the usual allowance
    # Whether it is plain by now that the request is at fault, so that no model is worth finishing.
    is_futile: Callable[[Any], bool] | None = None
    samples: int = 0
    work: float = 0.0
    wide_work: float = 0.0
    # Set by the search if it stops early, and if a move then still promised a body or a shift.
    cut_short: bool = False
    still_gaining: bool = False
    out_of_memory: bool = False  # for a further body
    is_full: bool = False  # with as many bodies as a model may have
    abandoned: bool = False

    def afresh(self) -> Self:
        """With nothing spent."""
        return type(self)(self.deadline, self.share, self.is_futile, self.samples)

    def reconsider(self, state: object) -> None:
        """Most searches end before they have done as much work as that question takes."""
        if self.is_futile and self.work > _LONG * self.allowance and self.is_futile(state):
            self.abandoned = True

    def spend_on_a_solution(self, waves: int, coefficients: int, terms: int) -> None:
        overhead = 15_000 + 3_000 * waves + 10_000 * terms
        self.work += overhead + self.samples * (1 + waves + terms + coefficients / 10)
        self.work += coefficients**2 * (1 + terms)

    def spend_on_lookups(self, count: int, *, wide: bool = False) -> None:
        if wide:
            self.wide_work += count / 20
        else:
            self.work += count / 20

    @property
    def most_waves(self) -> int:
        """For which there is memory."""
        return max(MOST_ENTRIES // max(self.samples, 1), 2)

    @property
    def is_late(self) -> bool:
        return time.perf_counter() > self.deadline

    @property
    def allowance(self) -> float:
        usual = min(max(_ALLOWANCE, _FOR_EACH_SAMPLE * self.samples), _LARGEST_ALLOWANCE)
        return self.share * usual

    def is_spent(self, allowances: float = 1.0) -> bool:
        wide = self.wide_work > min(allowances, 1) * self.share * _WIDE_ALLOWANCE
        return self.work > allowances * self.allowance or wide or self.is_halted

    @property
    def is_halted(self) -> bool:
        """Whether no more work is to be done, however little has been."""
        return self.is_late or self.out_of_memory or self.abandoned

    def stop(self, *, gaining: bool) -> None:
        self.cut_short, self.still_gaining = True, self.still_gaining or gaining
