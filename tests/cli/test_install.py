"""Each way of installing gives a command that works away from the source."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.command import ROOT

pytestmark = pytest.mark.slow


def call(*words, cwd):
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A clone of the last commit, an sdist of that, and a wheel built from the sdist."""
    folder = tmp_path_factory.mktemp("sources")
    call("git", "clone", ROOT, "clone", cwd=folder)
    call(sys.executable, "-m", "venv", "tools", cwd=folder)
    call("tools/bin/pip", "install", "build", cwd=folder)
    call("tools/bin/python", "-m", "build", "clone", "--outdir", ".", cwd=folder)
    return {
        "wheel": next(folder.glob("*.whl")),
        "sdist": next(folder.glob("*.tar.gz")),
        "git": f"git+{(folder / 'clone').as_uri()}",
    }


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installed_command_runs_the_main_job(tmp_path, sources, kind):
    call(sys.executable, "-m", "venv", "installed", cwd=tmp_path)
    call("installed/bin/pip", "install", sources[kind], cwd=tmp_path)
    deck = shutil.copy(ROOT / "inputs" / "F_5e3o.yaml", tmp_path)
    result = json.loads(call("installed/bin/soici", "run", deck, "--json", cwd=tmp_path))
    assert result["methods"]["soici"]["levels"][1]["energy_cm"] == pytest.approx(404.34, abs=0.1)
    shutil.rmtree(tmp_path / "installed")
