"""There is one list of works, and everything cites through it."""

import ast
import re
from pathlib import Path

from hpvsens.references import IMAN_1982, MCKAY_1979, MORRIS_1991, all_works, cited

ROOT = Path(__file__).parents[1]
# "Morris 1991", "Morris (1991)", "Iman and Conover 1982" or "McKay et al. 1979".
CITATION = re.compile(r"([A-Z][a-zë]+|et\sal\.)\**\s\(?((?:19|20)\d\d)[);]")


def test_works_are_cited_in_brackets_and_travel_with_the_text():
    inner = cited("a design", MCKAY_1979, IMAN_1982)
    text = cited("Effects", MORRIS_1991, "", "came from", inner, ".")
    assert text == (
        "Effects (Morris 1991) came from a design (McKay et al. 1979; Iman and Conover 1982)."
    )
    assert text.works == (MORRIS_1991, MCKAY_1979, IMAN_1982)


def test_no_two_works_are_cited_alike():
    assert len({work.citation for work in all_works()}) == len(all_works())


def test_the_manual_cites_only_listed_works():
    pages = [ROOT / f"docs/{name}.md" for name in ("methods", "r0", "accuracy", "fitting")]
    found = CITATION.findall("".join(page.read_text("utf-8") for page in pages))
    assert len(found) > 15
    for name, year in found:
        ending = f"{' '.join(name.split())} {year}"
        assert any(work.citation.endswith(ending) for work in all_works()), ending


def test_no_sentence_spells_a_citation_out():
    """It would be missing from the bibliography. Docstrings may."""
    for path in (ROOT / "hpvsens").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                assert not CITATION.search(str(node.value)), f"{path}:{node.lineno}"
