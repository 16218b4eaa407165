"""Schemathesis against a real service. FUZZ_EXAMPLES and FUZZ_SEED ask for a longer run."""

import os
import subprocess
import sys

from tests.support.service import running_service

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def test_no_server_error_and_no_reply_outside_the_document(tmp_path):
    examples = os.environ.get("FUZZ_EXAMPLES")
    options = {
        "checks": ",".join(CHECKS),
        "phases": "examples,fuzzing" + (",coverage,stateful" if examples else ""),
        "max-examples": examples or 12,
        "seed": os.environ.get("FUZZ_SEED", 1),
        "suppress-health-check": "all",
        "generation-database": "none",
        "request-timeout": 120,
    }
    with running_service(env={"MFMUSIC_REQUEST_TIME_LIMIT_SECONDS": "10"}) as service:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
        run = subprocess.run(
            command + [f"--{name}={value}" for name, value in options.items()],
            cwd=tmp_path,
            env=os.environ | {"NO_PROXY": "127.0.0.1", "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
        )
        faults = [line for line in service.log.read_text().splitlines() if "traceback" in line]
    print(run.stdout, run.stderr, *faults, sep="\n")
    assert run.returncode == 0
    assert not faults  # A job's fault is in no reply's status.
