import pytest

import hpvsens
from hpvsens import pipeline
from hpvsens.experiment import running

HUMP = {"parameters": {"a": [0, 1], "b": [0, 1]}, "outputs": {"y": "(a - 0.5)^2 + b/10"}}
TWICE = {"model": HUMP, "prcc": [{"name": name, "samples": 500} for name in ("one", "two")]}


def test_each_answer_comes_before_the_next_analysis_and_the_figures(monkeypatch, capsys, tmp_path):
    printed = []

    def spying(function):
        def spy(*args):
            printed.append(capsys.readouterr().out)
            return function(*args)

        return spy

    monkeypatch.setattr(running, "_run", spying(running._run))
    monkeypatch.setattr(pipeline, "drawn_files", spying(pipeline.drawn_files))
    hpvsens.run_experiment(TWICE, tmp_path, jobs=1, plots=False, summary=True)
    before_one, before_two, before_drawing = printed
    assert not before_one
    assert "[one, 500 runs]" in before_two
    assert "Warning: The effect of a on y is not monotonic." in before_two
    assert "Warning, as in one: The effect of a on y is not monotonic." in before_drawing
    assert "warnings above before you use this" in before_drawing
    assert "Report: " in capsys.readouterr().out


@pytest.mark.parametrize("summary", [False, True])
def test_python_prints_only_when_asked(capsys, summary):
    hpvsens.run_experiment(TWICE, jobs=1, summary=summary)
    assert capsys.readouterr().out.count("depends most on") == (2 if summary else 0)
