"""The manual against the product: its examples run, and its links and lists are whole."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import hpvsens
from hpvsens.analyses.options import BurnIn
from hpvsens.analyses.registry import sections
from hpvsens.formats.model_file import ModelKeys, OutputKeys
from hpvsens.formats.timing import EventKeys, SeriesKeys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = sorted((ROOT / "hpvsens").rglob("*.py"))
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[0] in ("python", "sh", "text") or block[1]]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem
)
@pytest.mark.slow
def test_examples(page, cli, write):
    """A block marked file=NAME is saved, sh and python are run, and text must have been printed."""
    shutil.copytree(ROOT / "experiments", "experiments")
    if 'load_results("results/rogers_prcc")' in page.read_text("utf-8"):
        hpvsens.run_experiment("experiments/rogers_prcc.toml", samples=200, plots=False)
    printed, namespace = "", {}
    for language, mark, text in examples(page):
        if mark.startswith("file="):
            write(mark.removeprefix("file="), text)
        elif language == "python" and mark != "untested":
            exec(text, namespace)
        elif language == "sh":
            for line in text.splitlines():
                program, *args = shlex.split(line, comments=True)
                done = cli(*args)
                assert (program, done.code) == ("hpvsens", 0), done.err
                printed += done.out
        elif language == "text":
            assert all(line in printed for line in text.splitlines()), printed
    assert all(
        Path(file).exists()
        for file in re.findall(r"`(results/malaria/.*?)`", page.read_text("utf-8"))
    )
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    links = re.findall(r'(?:\]\(|src=")([\w./-]+)[#)"]', page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_paths_in_the_guide_for_contributors():
    paths = re.findall(r"`([\w/]+(?:/|\.py))`", (ROOT / "docs/contributing.md").read_text("utf-8"))
    named = [path for path in paths if "NAME" not in path]
    assert len(named) > 20
    assert [
        path
        for path in named
        if not (ROOT / path).exists() and not any((ROOT / "hpvsens").rglob(path))
    ] == []


def test_the_tables_of_keys_are_up_to_date():
    script = runpy.run_path(str(ROOT / "docs/update_keys.py"))
    for page, parts in script["tables"]().items():
        text = (ROOT / "docs" / page).read_text("utf-8")
        assert text == script["refreshed"](text, parts), "Run python docs/update_keys.py"


def test_every_option_is_described():
    undescribed = [
        (section.__name__, key)
        for section in [
            BurnIn,
            ModelKeys,
            OutputKeys,
            EventKeys,
            SeriesKeys,
            *(kind.options for kind in sections().values()),
        ]
        for key, field in section.model_fields.items()
        if not field.description
    ]
    assert undescribed == []


def test_help_lists_every_kind_with_its_options():
    text = " ".join(hpvsens.run_analysis.__doc__.split())
    assert all(f'Options of "{name}"' in text for name in sections())
    assert "- samples (200): The number of trajectories." in text
    assert "- parameter (required): The parameter to vary." in text
    assert "- confidence (0.95): The level" in text


def test_every_finding_and_name_is_documented():
    def missing(words, page):
        text = (ROOT / "docs" / page).read_text("utf-8")
        return {word for word in words if not re.search(rf"[`.]{word}\b", text)}

    source = "".join(path.read_text("utf-8") for path in SOURCES)
    assert not missing(re.findall(r'Finding\(\s*"(\w+)"', source), "findings.md")
    assert not missing(hpvsens.__all__, "python.md")
