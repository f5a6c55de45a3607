"""Sentences as a page shows them: `mu_A` as its symbol, and `9.9e-5` as a power of ten.

Sentences and findings are plain text, which the terminal prints as it is.
"""

import re
from collections.abc import Iterator

from markupsafe import Markup, escape

from hpvsens.analyses import Options, View
from hpvsens.figures.labels import preposition
from hpvsens.findings import in_sentence
from hpvsens.names import latex_symbol
from hpvsens.report.mathml import symbol_html

_NAME = r"(?<![\w.'’\\/-])[^\W\d_](?:\.?\w)*(?:\[[^\[\]]+\])?"
_NAME_AFTER_A_SIGN = r"(?<=[/-])[^\W\d_]+_\w+"
_NUMBER = r"(?<![\w.)\]'-])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?![\w-])"
_QUOTED = r"(?<!\w)'[^']+'(?!\w)|`[^`]+`"
_NOT_IN_A_FORMULA = r"(?! ?[-+*/^@)'])"
_OF_A_METHOD = re.compile(r" (?:distribution|ind(?:ex|ices)|test)")
"""After these, `beta`, `gamma`, `delta` and `t` are words of statistics."""


class Typesetter:
    """Knows the names of one analysis. The user's own words, such as descriptions, stay."""

    def __init__(self, view: View[Options]) -> None:
        self._labels = view.labels
        outputs = view.outputs.values()
        self._output_words = {
            one.name: view.labels.output_words(one.name) for one in outputs if one.description
        }
        self._latex = {"R0": "R_0"} | {one.name: one.symbol for one in outputs if one.symbol}
        for name in view.labels.parameters:
            self._latex[name] = view.labels.cell(name, "symbol").strip("$ ") or latex_symbol(name)
        kept = {
            form
            for text in _own_words(view)
            if any(word != "R0" and self._is_no_word(word) for word in re.findall(_NAME, text))
            for form in (text, in_sentence(text))
        }
        phrases = [rf"(?<!\w){re.escape(one)}(?!\w)" for one in sorted(kept, key=len, reverse=True)]
        self._pieces = re.compile(
            f"(?:{'|'.join([*phrases, _QUOTED])})"
            f"|(?P<name>{_NAME}|{_NAME_AFTER_A_SIGN})|(?P<number>{_NUMBER})"
        )

    def __call__(self, text: str) -> Markup:
        parts, done = [], 0
        for match in self._pieces.finditer(text):
            if match["number"]:
                shown = number_html(match["number"])
            elif self._is_no_word(match["name"]) and not _OF_A_METHOD.match(text, match.end()):
                shown = self.symbol(match["name"])
            else:
                continue
            between = text[done : match.start()]
            parts += [escape("\xa0=\xa0" if between == " = " else between), shown]
            done = match.end()
        return Markup().join([*parts, escape(text[done:])])

    def finding(self, text: str) -> Markup:
        """A finding gives outputs by their names, as in "integral(new) at time 10"."""
        for name in sorted(self._output_words, key=len, reverse=True):
            words, written = self._output_words[name], rf"(?<![\w('.]){re.escape(name)}"
            text = f"{words} {preposition(name)}".join(re.split(rf"{written} at(?= times? )", text))
            text = words.join(re.split(rf"{written}(?= at \d+ times )", text))
            if "(" in name:  # with no time after it, a bare name may be a word of the sentence
                text = words.join(re.split(written + _NOT_IN_A_FORMULA, text))
        return self(text)

    def _is_no_word(self, name: str | None) -> bool:
        """Whether it is a known name that cannot be an English word, as `coverage` or `a` can."""
        if name not in self._latex or name in ("a", "A"):
            return False
        is_greek = re.fullmatch(r"\\[A-Za-z]+", latex_symbol(name)) is not None
        return is_greek or len(name) == 1 or not name.isalpha()

    def symbol(self, name: str) -> Markup:
        """A name's symbol, which gives the name and its description to a pointer held over it."""
        shown = symbol_html(self._latex[name]) if name in self._latex else None
        if not shown:
            return escape(name)
        title = ": ".join(filter(None, [name, self.description(name)]))
        return Markup('<span class="symbol" title="{}">{}</span>').format(title, shown)

    def description(self, name: str) -> str:
        return self._labels.cell(name, "description")


def _own_words(view: View[Options]) -> Iterator[str]:
    texts = [one.description for one in view.outputs.values()]
    texts += [view.labels.cell(name, "description") for name in view.labels.parameters]
    texts += list(view.record.options.get("scenarios") or ())
    return (text.strip() for text in texts if isinstance(text, str))


def number_html(text: str) -> Markup:
    mantissa, _, power = text.replace("-", "−").partition("e")
    if not power:
        return escape(mantissa)
    power = str(int(power.replace("−", "-"))).replace("-", "−")
    factor = {"1": "", "−1": "−"}.get(mantissa, f"{mantissa} × ")
    return Markup('<span class="number">{}10<sup>{}</sup></span>').format(factor, power)
