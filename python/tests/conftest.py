import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPTS = Path(sysconfig.get_path("scripts"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def command():
    def run(*arguments, code=0):
        done = subprocess.run(
            [SCRIPTS / "hopsim", *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
        assert done.returncode == code, done.stderr
        return done

    return run


@pytest.fixture
def line():
    """Ten messages from one end of a line of four nodes to the other, on ideal links."""
    return {
        "duration": 20,
        "world": {"grid": [1, 4], "spacing": 200},
        "link": {"model": "ideal"},
        "traffic": [{"kind": "cbr", "flows": [[0, 3]], "interval": 1, "start": 5, "count": 10}],
        "protocol": ["aodv"],
    }
