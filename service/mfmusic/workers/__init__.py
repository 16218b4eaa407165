"""Where tasks run: warm processes, apart from the event loop, here or on a Dask cluster."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mfmusic.settings import Settings
    from mfmusic.workers.backend import Backend


def open_backend(settings: "Settings") -> "Backend":
    """The backend that the settings name. Enter it to start it."""
    # Imported late: a worker loads this package before it has limited NumPy's threads.
    if settings.dask_scheduler is None:
        from mfmusic.workers.local import LocalBackend

        return LocalBackend(settings)
    from mfmusic.workers.cluster import ClusterBackend

    return ClusterBackend(settings)
