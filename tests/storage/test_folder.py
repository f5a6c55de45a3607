import json
from pathlib import Path

import pandas as pd
import pytest

import hpvsens
from hpvsens.storage.folder import writing

MODEL = {"parameters": {"b": [0.5, 3], "p": [0, 1]}, "outputs": {"R0": "b*(1 - p)"}}
NAMES = ["=1+1", "NA", "1", "'quoted", "-5%", "../up", "<script>alert(1)</script> $x$", "Québec, β"]


def run(folder, name="prcc", seed=0):
    experiment = {"model": MODEL, "prcc": {"name": name, "samples": 50}, "seed": seed}
    return hpvsens.run_experiment(experiment, folder, plots=False)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".hpvsens" not in str(path))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def assert_same(stored, results):
    assert stored.findings == results.findings
    assert stored.experiment == results.experiment
    for name, analysis in results.items():
        assert (stored[name].options, stored[name].counts) == (analysis.options, analysis.counts)
        for key, table in analysis.tables.items():
            pd.testing.assert_frame_equal(stored[name].tables[key], table, check_exact=True)


def test_tables_read_back_whole_and_text_stays_text(tmp_path):
    experiment = {
        "model": MODEL,
        "outputs": ["R0", "-R0"],
        "prcc": {"name": "../../con", "samples": 50, "filter": "R0 < 1"},
        "sweep": {"parameter": "p"},
        "scenarios": {"samples": 20, "scenarios": {name: {} for name in NAMES}},
    }
    folder = tmp_path / "a" / "b"
    results = hpvsens.run_experiment(experiment, folder, plots=False)
    assert_same(hpvsens.load_results(folder), results)
    assert all(file.startswith("a/b/") for file in contents(tmp_path))
    raw = pd.read_csv(folder / "scenarios/eradication.csv", keep_default_na=False)["scenario"]
    assert not raw.str.match(r"[=+\-@]").any()


def test_a_rerun_removes_only_its_own_files(tmp_path):
    run(tmp_path, "old")
    for file in ("notes.txt", "old/mine.csv"):
        (tmp_path / file).write_text("mine", encoding="utf-8")
    run(tmp_path, "new")
    left = [file for file in contents(tmp_path) if not file.startswith("new/")]
    assert sorted(left) == ["manifest.json", "notes.txt", "old/mine.csv", "report.html"]


@pytest.mark.parametrize("file", ["manifest.json", "report.html", "prcc/prcc.csv", "prcc"])
def test_another_file_in_the_way_is_kept(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("{}", encoding="utf-8")
    with pytest.raises(hpvsens.InputError, match="hpvsens"):
        run(tmp_path)
    assert contents(tmp_path) == {file: b"{}"}


def test_a_full_disk_leaves_the_old_results(tmp_path, monkeypatch):
    run(tmp_path)
    before = contents(tmp_path)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("hpvsens.storage.tables.write_parquet", full)
    with pytest.raises(hpvsens.RunError, match="No space left"):
        run(tmp_path, seed=1)
    assert contents(tmp_path) == before


def test_a_stop_while_files_are_moved_never_mixes_two_runs(tmp_path, monkeypatch):
    run(tmp_path)
    replace = Path.replace

    def stop_half_way(path, target):
        if target == tmp_path / "prcc/samples.parquet":
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", stop_half_way)
        run(tmp_path, seed=1)
    assert_same(hpvsens.load_results(tmp_path), run(None, seed=1))
    with writing(tmp_path):
        assert json.loads((tmp_path / "manifest.json").read_bytes())["seed"] == 1


def test_two_runs_cannot_share_a_folder(tmp_path):
    with writing(tmp_path), pytest.raises(hpvsens.RunError, match="Another run"):
        run(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 2}, "newer hpvsens"), ({"files": ["../x"]}, "damaged")],
)
def test_a_manifest_that_cannot_be_trusted(tmp_path, change, message):
    run(tmp_path)
    path = tmp_path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | change), encoding="utf-8")
    for use in (hpvsens.load_results, run):
        with pytest.raises(hpvsens.InputError, match=message):
            use(tmp_path)


def test_a_table_cut_short_is_named(tmp_path):
    run(tmp_path)
    path = tmp_path / "prcc/prcc.csv"
    path.write_bytes(b"\n".join(path.read_bytes().splitlines()[:2]))
    with pytest.raises(hpvsens.InputError, match=r"prcc.csv.*1 of its 3 rows"):
        hpvsens.load_results(tmp_path)


def test_a_folder_of_format_1_opens_whole(tmp_path):
    folder = Path(__file__).with_name("format_1")
    manifest = json.loads((folder / "manifest.json").read_bytes())
    results = hpvsens.load_results(folder)
    assert (manifest["format_version"], results.title, results.seed) == (1, "Format 1", 1)
    assert [finding.seen for finding in results.findings] == [
        one["seen"] for one in manifest["findings"]
    ]
    for entry in manifest["analyses"]:
        for name, stored in entry["tables"].items():
            table = results[entry["name"]].tables[name]
            assert len(table) == stored["rows"]
            assert set(stored["columns"]) <= set(table)
    runs = results["prcc"].samples
    assert runs["R0"].tolist() == pytest.approx((runs["b"] * (1 - runs["p"])).tolist())
    expected = hpvsens.prcc(runs[["b", "p", "dummy"]], runs["R0"])["prcc"].tolist()
    assert results["prcc"].prcc.query("output == 'R0'")["prcc"].tolist() == pytest.approx(expected)
    assert results["sweep"].crossings["value"].tolist() == pytest.approx([0.5])
    assert results["scenarios"].eradication["scenario"].tolist() == ["=none", "Québec"]
    hpvsens.write_report(folder, tmp_path)
    assert (tmp_path / "prcc/tornado_R0.png").exists()
