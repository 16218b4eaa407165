"""How large a plan or a simulation may be. A service passes its own settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SizeLimits:
    """The defaults are the service's."""

    channels: int = 200_000  # of a plan
    frequencies: int = 20_001  # of a plan
    samples: int = 2_000_000  # of a sweep
    trace_samples: int = 100_000_000
    memory_bytes: int = 4 * 2**30  # of a simulation, whose arrays each get a share
    seconds: float = 30.0  # of a simulation on one core, as estimated from its operations


DEFAULT_LIMITS = SizeLimits()
