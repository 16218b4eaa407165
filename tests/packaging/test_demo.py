import re
import subprocess
import sys

from tests.packaging.installation import ROOT, TIMEOUT_SECONDS, assert_example_located


def test_demo_prints_the_scatterers_and_stops_its_service(tmp_path):
    # The service and its workers inherit the pipes, so this returns only once all have ended.
    demo = subprocess.run(
        [sys.executable, ROOT / "examples/demo.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=TIMEOUT_SECONDS,
    )
    assert demo.returncode == 0, demo.stderr
    assert (tmp_path / "example-1.png").read_bytes().startswith(b"\x89PNG")
    found = re.findall(r"^\((.*?)\)", demo.stdout, flags=re.MULTILINE)
    assert_example_located([[float(number) for number in row.split(",")] for row in found])
