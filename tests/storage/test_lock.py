"""The results folder on file systems that cannot lock."""

import errno
import os
import subprocess
import sys

import pytest

import hpvsens
from hpvsens.storage import lock
from hpvsens.storage.folder import writing

fcntl = pytest.importorskip("fcntl", reason="Windows locks in another way")
EXPERIMENT = {"model": {"parameters": {"a": 1}, "outputs": {"y": "a"}}, "elasticity": {}}
HOLDER = """
import filelock, os, socket, sys
if sys.argv[2] == "elsewhere":
    socket.gethostname = lambda: "another-node"
lease = filelock.SoftFileLease(sys.argv[1], lease_duration=0.5, heartbeat_interval=0.05)
lease.acquire()
os._exit(0)
"""


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(lock, "_SECONDS_BETWEEN_TOUCHES", 0.05)


def break_flock(monkeypatch, code):
    """With no code it seems to work, as does a lock that other machines cannot see."""

    def flock(*_):
        if code:
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)


def run(folder):
    return hpvsens.run_experiment(EXPERIMENT, folder, jobs=1, plots=False)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL, 0])
def test_the_folder_works_and_keeps_a_second_run_out(tmp_path, monkeypatch, code):
    break_flock(monkeypatch, code)
    with writing(tmp_path), pytest.raises(hpvsens.RunError, match="Another run"):
        run(tmp_path)
    run(tmp_path)
    assert list(hpvsens.load_results(tmp_path)) == ["elasticity"]


@pytest.mark.parametrize("where", ["here", "elsewhere"])
def test_a_killed_run_does_not_keep_the_folder(tmp_path, monkeypatch, capsys, where):
    break_flock(monkeypatch, errno.ENOLCK)
    monkeypatch.setattr(lock, "_SECONDS_TO_EXPIRE", 0.5)
    subprocess.run([sys.executable, "-c", HOLDER, tmp_path / lock._LEASE, where], check=True)
    assert (tmp_path / lock._LEASE).exists()
    run(tmp_path)
    assert ("Waiting up to" in capsys.readouterr().err) == (where == "elsewhere")
    assert not (tmp_path / lock._LEASE).exists()


def test_a_run_that_has_lost_the_folder_stores_nothing(tmp_path, monkeypatch):
    break_flock(monkeypatch, errno.ENOSYS)
    with writing(tmp_path) as paused:
        (tmp_path / lock._LEASE).unlink()
        with writing(tmp_path), pytest.raises(hpvsens.RunError, match="no longer holds"):
            paused.publish(run(None), {})
    assert not (tmp_path / "manifest.json").exists()
