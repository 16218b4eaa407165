"""Locate small scatterers, with no service: `read` a file, `locate` in it, and `draw` the result.

Of the modules below, only `mfmusic.core` is public.
"""

from typing import TYPE_CHECKING

__all__ = ["draw", "locate", "read"]

if TYPE_CHECKING:
    from mfmusic.local.functions import draw, locate, read
else:

    def __getattr__(name: str) -> object:
        # Not at import: the command starts quickly, and a worker limits its threads before NumPy.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from mfmusic.local import functions

        return getattr(functions, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
