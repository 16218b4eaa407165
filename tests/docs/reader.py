"""A reader who tries each block of a page in turn, in a folder of their own."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import pytest
import typer
from typer.testing import CliRunner

from mfmusic.cli import app
from mfmusic.formats.readers.touchstone import parse_touchstone
from mfmusic.limits import Limits
from mfmusic_client import Problem, ReconstructionRequest
from tests.docs.elsewhere import ELSEWHERE
from tests.docs.pages import ROOT
from tests.support.instruments import read_files

DOCUMENTED_URL = "http://127.0.0.1:8000"
_ACTIVATION = re.compile(r"\. \.venv/bin/activate\b|\.venv\\Scripts\\activate$")


def commands(block):
    """A shell block's lines, without a prefix of variables or the environment's activation."""
    lines = filter(None, map(str.strip, block.replace("\\\n", "").splitlines()))
    return [re.sub(r"^(\w+=\S+ )*", "", line) for line in lines if not _ACTIVATION.match(line)]


def check_flags(words):
    """Parse a command of mfmusic's without running it."""
    name, *arguments = words
    typer.main.get_command(app).commands[name].make_context(name, arguments)


class Reader:
    def __init__(self, url, client):
        self.url, self.client = url, client
        self.names = {}  # of the page's Python blocks, which run in order
        self.outputs = []  # of its commands and requests
        self._job_id = None

    def try_block(self, language, block):
        attempts = {
            "python": self._python,
            "sh": self._shell,
            "bat": self._shell,
            "matlab": self._shell,
            "json": self._json,
            "csv": self._table,
            "touchstone": lambda text: parse_touchstone("example.s1p", text, Limits()),
            "text": self._text,
        }
        attempts[language](block)

    def _python(self, block):
        exec(block.replace(DOCUMENTED_URL, self.url), self.names)

    def _text(self, block):
        is_command = re.match(r"(mfmusic|curl|python|make|pip|docker|dask) ", block)
        assert not is_command, f"put this command in a block of `sh`: {block}"

    def _json(self, block):
        if "measurement" not in json.loads(block):
            problem = Problem.model_validate_json(block)
            assert problem.model_dump() == json.loads(block)
            assert not problem.model_extra
            return
        request = ReconstructionRequest.model_validate_json(block)
        result = self.client.reconstruct(request.measurement, radius=request.region.radius)
        self.names["result"] = result

    def _table(self, block):
        if block.startswith("file,"):
            Path("index.csv").write_text(block)  # The page goes on to read it.
            return
        options = {"backscatter": True, "wave_speed": 3e8, "time_convention": "exp(+iwt)"}
        assert read_files(block.encode(), **options).warnings == []

    def _shell(self, block):
        for line in commands(block):
            words = shlex.split(line, comments=True)
            if line.startswith("mfmusic serve"):
                check_flags([word for word in words[1:] if word != "&"])
            if words[:1] == ["make"]:
                assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()
            if words and not line.startswith(tuple(ELSEWHERE)):
                programs = {"mfmusic": self._mfmusic, "curl": self._curl, "python": self._script}
                assert words[0] in programs, f"name what covers this in elsewhere.py: {line}"
                programs[words[0]](words[1:])

    def _mfmusic(self, words):
        words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        arguments = []
        for word in words:
            arguments += sorted(map(str, Path().glob(word))) if "*" in word else [word]
        outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        self.outputs.append(outcome.stdout)
        if target:
            Path(target).write_text(outcome.stdout)

    def _curl(self, words):
        if not shutil.which("curl"):
            pytest.skip("needs curl")
        (address,) = [word for word in words if "://" in word]
        assert address.startswith(DOCUMENTED_URL)
        if "/ID" in address:
            self.client.wait(self._job_id)
        ours = address.replace(DOCUMENTED_URL, self.url).replace("/ID", f"/{self._job_id}")
        arguments = [ours if word == address else word for word in words]
        curl = ["curl", "--disable", "--silent", "--show-error", "--fail", "--noproxy", "*"]
        done = subprocess.run([*curl, *arguments], capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, f"{address}: {done.stderr}"
        self.outputs.append(done.stdout)
        if address.endswith("/v1/jobs"):
            self._job_id = json.loads(done.stdout).get("id")

    def _script(self, words):
        if words[0] == "-m":  # A benchmark times the machine for minutes, which no test may do.
            assert words[1].startswith("benchmarks.")
            assert find_spec(words[1])
            return
        with mock.patch.object(sys, "argv", words):
            runpy.run_path(str(ROOT / words[0]), run_name="__main__")
