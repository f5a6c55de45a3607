import sys

import pytest

from hpvsens import InputError
from hpvsens.execution import memory


@pytest.mark.parametrize(
    ("line", "job", "file", "statistics"),
    [
        ("0::/slurm/job/step", "slurm/job", "memory.max", "anon 400000\nfile 500000"),
        (
            "4:memory:/slurm/job/step",
            "memory/slurm/job",
            "memory.limit_in_bytes",
            "total_rss 400000",
        ),
        ("0::/not/mounted", "", "memory.max", "anon 400000"),
    ],
)
def test_the_limit_of_a_job_counts(tmp_path, monkeypatch, line, job, file, statistics):
    (tmp_path / job / "step").mkdir(parents=True)
    (tmp_path / job / "step" / file).write_text("max\n")
    (tmp_path / job / file).write_text("1000000\n")
    (tmp_path / job / "memory.stat").write_text(statistics)
    (tmp_path / "own").write_text(f"3:cpu:/\n{line}\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    memory.check_memory(3000, 8)
    with pytest.raises(InputError, match="this job or container.*at most 3,000 runs"):
        memory.check_memory(3001, 8)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_limit_on_the_address_space_counts(python, write):
    write("e.toml", 'model = "rogers"\n[prcc]\nsamples = 10_000_000\n')
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))"
    done = python("-c", f"{limit}; from hpvsens.cli import main; main(['run', 'e.toml'])")
    assert (done.returncode, "ulimit -v" in done.stderr) == (2, True)


def test_memory_that_runs_out_later_is_said_in_a_line(cli, monkeypatch):
    def run_out(*_):
        raise MemoryError

    monkeypatch.setattr("hpvsens.commands.check.check_file", run_out)
    done = cli("check", "rogers")
    assert (done.code, done.err.startswith("The memory ran out.")) == (1, True)
