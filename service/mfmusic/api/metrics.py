"""What `/metrics` reports. No label takes its value from a client, so the series are few."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from mfmusic.workers.backend import Backend

_BUCKET_SECONDS = (0.005, 0.02, 0.05, 0.2, 0.5, 2, 5, 20, 60, 300)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._requests = Counter(
            "mfmusic_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._seconds = Histogram(
            "mfmusic_request_duration_seconds",
            "From a request's headers to the end of its reply.",
            ["route"],
            buckets=_BUCKET_SECONDS,
            registry=self.registry,
        )
        self._jobs = Gauge("mfmusic_jobs", "Stored jobs.", ["status"], registry=self.registry)

    def show_jobs(self, counts: dict[str, int]) -> None:
        self._jobs.clear()
        for status, count in counts.items():
            self._jobs.labels(status).set(count)

    def gauge(self, name: str, meaning: str, read: Callable[[], float]) -> None:
        """Report `mfmusic_<name>`. `read` is called on the event loop, so it must not block."""
        Gauge(f"mfmusic_{name}", meaning, registry=self.registry).set_function(read)

    def watch(self, backend: Backend) -> None:
        self.registry.register(_LoadCollector(backend))

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        """Record a request. `route` is a template, such as /v1/jobs/{id}."""
        self._requests.labels(
            method if method in HTTPMethod.__members__ else "other", route, status
        ).inc()
        self._seconds.labels(route).observe(seconds)


@dataclass(eq=False)
class _LoadCollector(Collector):
    backend: Backend

    def collect(self) -> Iterator[Metric]:
        load = self.backend.load
        yield GaugeMetricFamily("mfmusic_workers", "Workers that are alive.", load.workers)
        yield GaugeMetricFamily("mfmusic_tasks_running", "Tasks on a worker.", load.running)
        yield GaugeMetricFamily("mfmusic_tasks_waiting", "Tasks in the queue.", load.waiting)
        yield CounterMetricFamily("mfmusic_worker_deaths", "Workers that died.", load.deaths)
