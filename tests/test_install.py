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


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_installs_and_reproduces(source, tmp_path, quick):
    package, env = f"git+{ROOT.as_uri()}", tmp_path / "my env/bin"
    if source != "git":
        run(sys.executable, "-m", "hatchling", "build", "-t", source, "-d", tmp_path, cwd=ROOT)
        package = next(tmp_path.glob("narrowcapture-*"))
    run(sys.executable, "-m", "venv", env.parent, cwd=tmp_path)
    run(env / "pip", "install", "--constraint", ROOT / "requirements.lock", package, cwd=tmp_path)

    reproduce = env / "narrowcapture", "reproduce", "study", "--quick"
    run(*reproduce, cwd=tmp_path)
    run(*reproduce, "--", "--report", tmp_path / "report.html", cwd=tmp_path)
    assert "table2.csv" in (tmp_path / "report.html").read_text()
    commit = json.loads((tmp_path / "study/quick/results/provenance.json").read_text())["commit"]
    assert commit == (
        run("git", "rev-parse", "HEAD", cwd=ROOT).strip() if source == "git" else None
    )
    tables = contents(tmp_path / "study/quick/results/tables", "*")
    assert "table2.csv" in tables and tables.items() <= contents(quick.tables, "*").items()
    home, typed, merit = json.loads(run(env / "python", "-c", PROBE, cwd=tmp_path))
    assert home.startswith(str(tmp_path)) and typed
    assert merit == pytest.approx(-3 / (16 * 3.141592653589793))
