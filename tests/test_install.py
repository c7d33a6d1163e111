"""`make test-wheel`: the package works from a clean environment, outside the checkout."""

import json
import subprocess
import sys

import pytest

from tests.clone import ROOT, contents

pytestmark = pytest.mark.wheel

PROBE = """
import json, pathlib, narrowcapture as nc
home = pathlib.Path(nc.__file__).parent
merit = nc.optimize(nc.Ellipse(), [0.05]).merit
print(json.dumps([str(home), (home / "py.typed").exists(), merit]))
"""


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-5000:]
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installs_and_reproduces(source, tmp_path, quick):
    if source == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run("env/bin/pip", "install", "--constraint", ROOT / "requirements.lock", package, cwd=tmp_path)

    run("env/bin/narrowcapture", "reproduce", "study", "--quick", cwd=tmp_path)
    tables = contents(tmp_path / "study/quick/results/tables", "*")
    assert "table2.csv" in tables and tables.items() <= contents(quick.tables, "*").items()
    home, typed, merit = json.loads(run("env/bin/python", "-c", PROBE, cwd=tmp_path))
    assert home.startswith(str(tmp_path)) and typed
    assert merit == pytest.approx(-3 / (16 * 3.141592653589793))
