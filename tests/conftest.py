import json
import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from plsp_ui import cli

common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=150, derandomize=True, **common)
settings.register_profile("deep", max_examples=5000, **common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `plsp ...` in this process, in a folder that holds the demo's files."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        status = cli.run([str(each) for each in arguments])
        return Outcome(status, *capsys.readouterr())

    assert run("demo", "--write", ".").status == 0
    return run
