"""Assemble the application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from mfmusic.api import imaging, planning, problems, schemas, simulation, status
from mfmusic.settings import Settings
from mfmusic.workers.pool import WorkerPool
from mfmusic_client import __version__

_PRELOAD = ("mfmusic.tasks.reconstruction", "mfmusic.tasks.rank_estimate")


def create_app(settings: Settings) -> FastAPI:
    """The service. Its workers start and stop with it."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, object]]:
        async with WorkerPool(settings.workers, _PRELOAD) as pool:
            yield {"pool": pool}

    app = FastAPIOffline(
        title="mfmusic",
        summary="Locate small scatterers from multifrequency far-field measurements.",
        version=__version__,
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"tryItOutEnabled": True, "displayRequestDuration": True},
    )
    app.include_router(imaging.router)
    app.include_router(planning.router)
    app.include_router(simulation.router)
    app.include_router(status.router)
    problems.install_handlers(app)
    schemas.install_components(app)
    return app
