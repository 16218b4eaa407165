"""What a worker does before its first task, so that the first is as quick as the rest."""

import pkgutil
from importlib import import_module

from mfmusic import tasks


def warm_up() -> None:
    for module in pkgutil.iter_modules(tasks.__path__, f"{tasks.__name__}."):
        import_module(module.name)
