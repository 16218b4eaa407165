"""What a fit has spent, and whether it must stop."""

from dataclasses import dataclass

# Work is counted and not timed, so that equal requests give equal results. Its unit is one sample
# of one wave, some 40 ns. Any measurement may take this much, and more if it is large.
_ALLOWANCE, _FOR_EACH_SAMPLE = 4e7, 500.0


@dataclass
class Effort:
    allowance: float = _ALLOWANCE
    work: float = 0.0
    cut_short: bool = False  # Set by the search if it stops while a move promises much.

    def allow_for(self, samples: int) -> None:
        self.allowance = max(_ALLOWANCE, _FOR_EACH_SAMPLE * samples)

    def spend_on_a_solution(self, samples: int, waves: int, coefficients: int) -> None:
        overhead = 15_000 + 3_000 * waves
        self.work += overhead + samples * (1 + waves + coefficients / 10) + coefficients**2

    def spend_on_lookups(self, count: int) -> None:
        self.work += count / 20

    def is_spent(self, allowances: float = 1.0) -> bool:
        return self.work > allowances * self.allowance
