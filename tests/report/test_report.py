import re
import shutil
from html.parser import HTMLParser

import pytest

import hpvsens
from hpvsens.analyses.display import format_number, percent
from hpvsens.analyses.registry import view_of

HOSTILE = ["<script>document.title='hit'</script>", "$5 & 10% #1_{", "../up", "=1+1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    experiment = {
        "title": HOSTILE[0],
        "model": "brown",
        "outputs": "R0",
        "parameters": {"z": {"description": HOSTILE[0], "unit": HOSTILE[1]}},
        "prcc": {"name": HOSTILE[2], "title": HOSTILE[1], "samples": 300},
        "sweep": {"parameter": "alpha", "shade": [0.02, 0.03], "shade_label": HOSTILE[1]},
        "scenarios": {"samples": 50, "scenarios": {name: {} for name in HOSTILE}},
    }
    return hpvsens.run_experiment(
        experiment, tmp_path_factory.mktemp("report") / "out", jobs=1
    ).folder


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_page_in_order_and_self_contained(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    sections = [attributes["id"] for tag, attributes in page.tags if tag == "section"]
    assert sections[:2] + sections[-3:] == [
        "answer",
        "findings",
        "equations",
        "parameters",
        "methods",
    ]
    links = [
        value for _, found in page.tags for key, value in found.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("#", "data:image/png")) for link in links)
    assert {link[1:] for link in links if link[0] == "#"} == {*sections, "contents"}
    assert "mark" in dict(page.tags)
    for words in (
        "R0 depends most on z",
        "α\xa0=\xa00.0241",
        "300 samples",
        "Latin hypercube",
        "seed 0",
        "next-generation matrix",
        f"hpvsens {hpvsens.__version__}",
        "McKay MD",
    ):
        assert words in page.text


def test_text_stays_text(folder):
    results = hpvsens.load_results(folder)
    for html in ((folder / "report.html").read_text("utf-8"), results["scenarios"]._repr_html_()):
        page = Page(html)
        assert "script" not in dict(page.tags)
        assert all(text in page.text for text in HOSTILE)
    assert [path.name for path in folder.parent.iterdir()] == ["out"]
    latex = (folder / "scenarios/scenarios_R0.tex").read_text("utf-8")
    assert r"\$5 \& 10\% \#1\_\{" in latex
    assert {
        len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines() if line.endswith(r"\\")
    } == {5}


def test_latex_has_the_tables_numbers(folder):
    best = hpvsens.load_results(folder)[HOSTILE[2]].prcc.query("rank == 1").iloc[0]
    assert f"$z$ & $1$ & ${best['prcc']:.3f}$" in (folder / "up/prcc_R0.tex").read_text("utf-8")


def test_redrawing_needs_no_model(folder, tmp_path, monkeypatch, cli):
    copy = shutil.copytree(folder, tmp_path / "copy")
    for path in [copy / "report.html", *copy.rglob("*.png")]:
        path.unlink()
    monkeypatch.delattr("hpvsens.models.request.Request.run")
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    assert cli("report", copy).code == 0
    for path in folder.rglob("*.*"):
        if path.suffix != ".parquet":
            assert path.read_bytes() == (copy / path.relative_to(folder)).read_bytes(), path
    assert cli("report", tmp_path / "nowhere").code == 2
    assert not (tmp_path / "nowhere").exists()


def test_noise_is_not_called_a_ranking():
    model = {"parameters": {"x": [0, 1]}, "outputs": {"noise": "sin(1e9*x)", "flat": "0.1"}}
    sentences = list(view_of(hpvsens.run_analysis("prcc", model, samples=500)).answers())
    assert "No parameter stands out" in sentences[0]
    assert "No ranking is defined for flat" in sentences[1]


def test_rounding_never_makes_a_share_certain():
    assert [percent(share) for share in (0, 1e-7, 0.4567, 0.99996, 1)] == [
        "0%",
        "0.00001%",
        "45.7%",
        "99.996%",
        "100%",
    ]
    assert [format_number(value) for value in (1.234e-5, 0.5, 17000, float("nan"))] == [
        "1.23e-5",
        "0.5",
        "17,000",
        "",
    ]


@pytest.mark.browser
@pytest.mark.parametrize("width", [1280, 360])
def test_in_a_browser(folder, width):
    from playwright.sync_api import sync_playwright

    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    with sync_playwright() as playwright:
        where = {"executable_path": program} if program else {"channel": "chrome"}
        browser = playwright.chromium.launch(**where)
        page = browser.new_context(
            viewport={"width": width, "height": 800}, offline=True
        ).new_page()
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        address = (folder / "report.html").as_uri()
        page.goto(address)
        if width > 1000:
            assert page.locator("img").first.bounding_box()["y"] < 500
        assert not page.locator("li.note:visible").count()
        for summary in page.locator("details:not([open]) > summary").all()[::-1]:
            summary.click()
        page.locator("#methods").scroll_into_view_if_needed()
        contents = page.locator("nav" if width > 1000 else "#to-contents").bounding_box()
        assert 0 <= contents["y"] < 800
        assert page.title() == page.locator("h1").inner_text() == HOSTILE[0]
        assert page.locator("img:visible").count() == len(list(folder.rglob("*.png")))
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert not complaints
        browser.close()


def test_warnings_stay_in_view_and_notes_fold_away(tmp_path):
    model = {
        "parameters": {"a": [0, 1], "b": {"baseline": 5, "min": 0, "max": 1}},
        "outputs": {"y": "(a - 0.5)^2 + b/10"},
    }
    results = hpvsens.run_experiment({"model": model, "prcc": {}}, tmp_path, jobs=1, plots=False)
    html = (tmp_path / "report.html").read_text("utf-8")
    unfolded = re.sub("(?s)<details.*?</details>", "", html)
    levels = [finding.level for finding in results.findings]
    assert set(levels) == {"warning", "note"}
    assert html.count('<li class="note">') == levels.count("note")
    assert '<li class="note">' not in unfolded
    # Each is named under the summary, and given in full beside its analysis.
    assert unfolded.count('<li class="warning">') == 2 * levels.count("warning")
    assert "Read its 1 warning before you use this" in html.split("</section>")[0]
