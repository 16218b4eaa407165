"""Assemble the application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from mfmusic.api import problems, schemas
from mfmusic.api.access import AccessGuard, warn_if_open
from mfmusic.api.body_guard import BodyBudget, BodyGuard
from mfmusic.api.methods import HeadAsGet
from mfmusic.api.metrics import Metrics
from mfmusic.api.observation import Observer
from mfmusic.api.root_path import RootPath
from mfmusic.api.routes import imaging, jobs, measurements, page, planning, simulation, status
from mfmusic.api.signals import draining_on_signals
from mfmusic.jobs.manager import JobManager
from mfmusic.settings import Settings
from mfmusic.workers import open_backend
from mfmusic_client import __version__


def create_app(settings: Settings) -> FastAPI:
    """The service. Its workers start and stop with it."""
    warn_if_open(settings)
    budget = BodyBudget(settings)
    metrics = Metrics()
    metrics.gauge("buffered_bytes", "Request bodies in memory.", lambda: budget.held)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, object]]:
        async with open_backend(settings) as backend, JobManager(settings, backend) as manager:
            metrics.watch(backend)
            with draining_on_signals(manager):
                yield {
                    "backend": backend,
                    "settings": settings,
                    "metrics": metrics,
                    "jobs": manager,
                }

    app = FastAPIOffline(
        title="mfmusic",
        summary="Count and locate small scatterers in frequency sweeps or time traces.",
        version=__version__,
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"tryItOutEnabled": True, "displayRequestDuration": True},
    )
    app.include_router(imaging.router)
    app.include_router(jobs.router)
    app.include_router(page.router)
    app.include_router(measurements.router)
    app.include_router(planning.router)
    app.include_router(simulation.router)
    app.include_router(status.router)
    # The last is the outermost, so that every refusal is logged and reaches its client.
    app.add_middleware(HeadAsGet)
    app.add_middleware(AccessGuard, settings)
    app.add_middleware(BodyGuard, settings, budget)
    app.add_middleware(Observer, metrics)
    app.add_middleware(RootPath, settings.root_path)
    problems.install_handlers(app)
    schemas.install_components(app)
    return app
