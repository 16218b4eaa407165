"""The manual's commands that the reader cannot run here, each with the test or file that does."""

_CONTAINER = "tests/packaging/test_container.py::"
_DISTRIBUTIONS = "tests/packaging/test_distributions.py::"
_DEMO = "tests/packaging/test_demo.py::test_demo_prints_the_scatterers_and_stops_its_service"
_DASK = (
    "tests/workers/test_killed_processes.py::"
    "test_jobs_survive_a_killed_dask_worker_and_a_killed_scheduler"
)

# By the start of the command. None: nothing covers it, and the page says so.
ELSEWHERE = {
    "make demo": _DEMO,
    "python examples/demo.py": _DEMO,
    "make serve": "tests/cli/test_serve.py",
    "make test": ".ci/run",
    "python -m venv": ".ci/run",
    "python -m pip install -c constraints.txt -e": ".ci/run",
    "python -m pytest": ".ci/run",
    "make constraints": _CONTAINER + "test_everything_in_the_image_is_pinned",
    "pip install -c constraints.txt .": _CONTAINER + "test_image_commands_serve_and_report_health",
    "pip install ./client": _DISTRIBUTIONS + "test_client_brings_neither_fastapi_nor_scipy",
    "pip wheel": _DISTRIBUTIONS + "test_service_runs_from_a_wheel_built_from_the_sdist",
    "docker compose up": _CONTAINER + "test_image_commands_serve_and_report_health",
    "docker compose --profile cluster": (
        _CONTAINER + "test_the_cluster_is_optional_private_and_shares_no_disk"
    ),
    "mfmusic serve": "tests/cli/test_serve.py",
    "export MFMUSIC_API_KEY": "tests/api/test_operations.py::test_a_missing_or_wrong_key",
    "dask scheduler": _DASK,
    "dask worker": _DASK,
    "export DASK_DISTRIBUTED__COMM__": None,
    "save(": "tests/formats/test_arrays.py::test_any_orientation_gives_the_scene",
}
