"""The package as users get it: installed into a clean environment, outside the checkout."""

import os
import subprocess
import sys
import venv

import pytest

pytestmark = pytest.mark.packaging


def run(*command, **options):
    # On Windows, Python would write to a pipe in the local code page.
    options["env"] = options.get("env", os.environ) | {"PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(
        list(map(str, command)), capture_output=True, encoding="utf-8", check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_main_job(source, root, tmp_path):
    requirement = f"git+{root.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", root)
        (requirement,) = (tmp_path / "dist").glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "--quiet", requirement)
    (package,) = (tmp_path / "env").glob("[Ll]ib/**/site-packages/hpvsens")
    assert (package / "py.typed").exists()
    installed = {path: path.stat().st_mtime_ns for path in package.rglob("*")}

    # Permissions do not bind the superuser, so the cache lies under a file, where nobody can write.
    folder = tmp_path / "my stüdy"
    folder.mkdir()
    options = {
        "cwd": folder,
        "env": os.environ | {"HPVSENS_CACHE": str(package / "py.typed" / "x")},
    }
    run(programs / "hpvsens", "init", "experiments", "--from", "rogers_prcc", **options)
    said = run(programs / "python", "-m", "hpvsens.run", "experiments/rogers_prcc.toml", **options)
    assert "psi = 0.972." in said
    assert (folder / "results/rogers_prcc/table2/tornado_R0.png").exists()
    for starter in ([], ["--from", "malaria"]):
        run(programs / "hpvsens", "init", "mine", *starter, **options)
    assert "R0 = " in run(programs / "hpvsens", "check", "mine/malaria.toml", **options)
    for name in ("hpv_by_age", "rogers_given_prevalence", "seasonal", "pulses", "backward"):
        run(programs / "hpvsens", "init", name, "--from", name, **options)
        assert "Runs to come" in run(
            programs / "hpvsens", "check", f"{name}/{name}.toml", **options
        )
    assert "Reproduced" in run(programs / "hpvsens", "claims", "alarydah", **options)
    assert installed == {path: path.stat().st_mtime_ns for path in package.rglob("*")}
