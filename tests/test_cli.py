import json
from pathlib import Path

import pytest

import hpvsens

EXPERIMENTS = sorted(
    path.stem for path in (Path(__file__).parents[1] / "experiments").glob("*.toml")
)


def test_the_main_job(python, root, tmp_path):
    experiment = root / "experiments/rogers_prcc.toml"
    done = python(
        "-m", "hpvsens.run", experiment, "--samples", 500, "--jobs", 2, PYTHONIOENCODING="ascii"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "R0 depends most on mu_A" in done.stdout
    assert "psi = 0.972." in done.stdout
    folder = tmp_path / "results/rogers_prcc"
    for file in [
        "report.html",
        "table2/samples.parquet",
        "table2/tornado_R0.pdf",
        "sweep/crossings.csv",
    ]:
        assert (folder / file).stat().st_size
    assert json.loads((folder / "manifest.json").read_text("utf-8"))["seed"] == 2011


def test_help_loads_no_heavy_library(python):
    done = python("-X", "importtime", "-m", "hpvsens", "--help")
    assert "analyze" in done.stdout
    assert not [
        name
        for name in ("numpy", "pandas", "scipy", "matplotlib", "pydantic")
        if name in done.stderr
    ]


def test_use_changes_no_global_state(python):
    program = """
import random, matplotlib, numpy
def state():
    style = {key: value for key, value in dict.items(matplotlib.rcParams) if key != "backend"}
    return style, random.getstate(), numpy.random.get_state()[1].tolist()
before = state()
import hpvsens
[getattr(hpvsens, name) for name in hpvsens.__all__]
hpvsens.plots.tornado(hpvsens.run_analysis("prcc", "rogers", samples=100, pawn=True))
print(before == state())
"""
    assert python("-c", program).stdout == "True\n"


@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.slow
def test_a_shipped_experiment_can_be_written_out_and_run(cli, name):
    assert cli("init", "mine", "--from", name).code == 0
    done = cli("run", f"mine/{name}.toml", "--samples", 64, "--no-plots", "--jobs", 1)
    assert done.code == 0, done.err
    results = hpvsens.load_results(f"results/{name}")
    assert not any(analysis.counts.get("failed") for analysis in results.values())


@pytest.mark.parametrize("source", [[], ["--from", "rogers"]])
def test_init_check_run(cli, source):
    assert cli("init", "mine", *source).code == 0
    for file in ("table.csv", "model.toml", "experiment.toml"):
        checked = cli("check", f"mine/{file}")
        assert (checked.code, checked.err) == (0, "")
    assert all(
        words in checked.out
        for words in ("/dt = ", "uniform", "R0 at the baseline", "Runs to come: 5,")
    )
    assert cli("run", "mine/experiment.toml", "--samples", 100, "--no-plots").code == 0
    Path("mine/model.toml").write_text("my work", encoding="utf-8")
    assert cli("init", "mine").code == 2
    assert Path("mine/model.toml").read_text(encoding="utf-8") == "my work"


def test_models_and_claims(cli):
    assert all(
        name in cli("models").out
        for name in ("rogers", "llamazares", "provincial", "brown", "alarydah")
    )
    shown = cli("models", "rogers").out
    assert all(
        words in shown
        for words in ("dI_U/dt = beta_N*A_U*N - mu_A*I_U", "assumed", "prevalence_men")
    )
    assert "R0_bound" in cli("models", "alarydah").out
    assert "Did you mean 'brown'" in cli("models", "brwn").err
    assert "Not reproduced" in cli("claims", "brown").out


def test_all_mistakes_at_once_and_nothing_written(cli, write):
    write(
        "bad.toml",
        """
        model = "rogers"
        outputs = ["R0", "prevalance"]
        sed = 1
        [parameters]
        psy = 0.9
        p_W = 95
        beta_N = { distribution = "loguniform", min = 0, max = 1 }
        [prcc]
        sample = 100
        hold = ["beta_m"]
        design = "latin"
        [sobol]
        samples = 100
        [sweep]
        parameter = "pis"
        [morris]
        model = "rodgers"
        [boundary]
        x = "psi"
        """,
    )
    done = cli("run", "bad.toml")
    expected = {
        2: "Did you mean 'prevalence'",
        3: "Did you mean 'seed'",
        5: "Did you mean 'psi'",
        6: '0.95 or "95%"',
        7: "log-uniform",
        9: "Did you mean 'samples'",
        10: "Did you mean 'beta_M'",
        11: "lhs",
        13: "64 or 128",
        15: "'pis' is not a parameter",
        17: "Did you mean 'rogers'",
        18: "Add y",
    }
    assert done.code == 2
    lines = done.err.splitlines()[1:]
    for number, text in expected.items():
        assert any(f"bad.toml, line {number}," in line and text in line for line in lines), text
    assert len(lines) == len(expected)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "rogers\n[prcc]', "line 1"),
        ('model = "rogers"', "no analysis"),
        ("[prcc]", "no model is named"),
        ('model = "rogers"\nsamples = 5\n[prcc]', "Move it into the section"),
        ('model = "rogers"\n[[prcc]]\n[[prcc]]', "is taken"),
        ('model = "rogers"\n[prcc]\nsamples = 10', "at least 22"),
        ('model = "rogers"\n[prcc]\nsamples = 1e12', "100,000,000"),
        ('model = "rogers"\ntimes = { stop = 9000 }\n[prcc]\nsamples = 1e8', "GB of memory"),
        ('model = "rogers"\ntimes = [-1]\n[prcc]', "negative"),
        ('model = "rogers"\ntable = "none.csv"\n[prcc]', "none.csv"),
        ('model = "rogers"\n[prcc]\nfilter = "R0"', "not a condition"),
        ('model = "rogers"\n[profile]\ntimes = 1', "no age structure"),
        ('model = "rogers"\n[timecourse]', "no end"),
        ('model = "rogers"\nprcc = 5', "not a section"),
        ("model = 5\n[prcc]", "not a model"),
        ('[equations]\nS = "1"', "a model, not an experiment"),
    ],
)
def test_a_mistake_exits_2(cli, write, text, message):
    done = cli("run", write("bad.toml", text))
    assert done.code == 2
    assert message in done.err


def test_check_shows_the_options_in_force(cli, write):
    text = 'model = "rogers"\n[sweep]\nparameter = "ψ"\nrange = [0.5, 1]\nby = { p_1 = 0.8 }'
    shown = " ".join(cli("check", write("e.toml", text)).out.split())
    assert 'parameter = "psi" # The parameter to vary.' in shown
    assert "by = { p_1 = [0.8] } # Values of other parameters" in shown
    assert "points = 101 # The number of values" in shown
    assert "shade is not set # A span" in shown


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("[sweep]", "Add parameter = ... (parameter: The parameter to vary.)"),
        ('[morris]\nlevels = "four"', "Write a whole number. (levels: The number of slices"),
        ("[prcc]\nscatter = [1]", "(scatter: Parameters for which"),
        ("[prcc]\nburn_in = {}", "(duration: How long the burn-in lasts"),
    ],
)
def test_a_missing_or_wrong_key_is_explained(cli, write, section, message):
    assert message in cli("check", write("e.toml", f'model = "rogers"\n{section}')).err


def test_samples_flag_is_rounded_for_sobol_and_says_so(cli, write):
    done = cli("run", write("e.toml", 'model = "brown"\n[sobol]'), "--samples", 100, "--no-plots")
    assert "100 samples were asked for, and 128 were used" in done.out


def test_a_comma_between_labels_does_not_part_two_outputs():
    from hpvsens.cli import _split

    assert _split(["I[adult, high], max(a, b)", "R0"]) == ["I[adult, high]", "max(a, b)", "R0"]
