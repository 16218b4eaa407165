"""The service's settings, for a command. A bad one is blamed on its flag or its variable."""

from typing import Any

import typer
from pydantic import ValidationError

from mfmusic.cli.flags import given
from mfmusic.limits import Limits
from mfmusic.settings import ENV_PREFIX, Settings


def load_settings(**flags: Any) -> Settings:
    """The MFMUSIC_* variables, overridden by the flags that were set."""
    overrides = given(**flags)
    try:
        return Settings(**overrides)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        source = f"--{name}" if name in overrides else ENV_PREFIX + name.upper()
        raise typer.BadParameter(first["msg"], param_hint=source) from None


def configured_limits() -> Limits:
    """The service's limits, with the same MFMUSIC_MAX_* variables to raise them."""
    return load_settings().limits.untimed()
