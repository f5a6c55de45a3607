"""LaTeX as HTML that needs no script: MathML for equations, and plain tags for simple symbols.

A symbol may be the user's own LaTeX, so only known tags and attributes are written out.
"""

import html
from functools import lru_cache
from xml.etree.ElementTree import Element

from markupsafe import Markup, escape

_TAGS = frozenset(
    [
        "mrow",
        "mi",
        "mn",
        "mo",
        "mtext",
        "mspace",
        "msub",
        "msup",
        "msubsup",
        "mfrac",
        "msqrt",
        "mroot",
        "mover",
        "munder",
        "munderover",
        "mstyle",
        "mtable",
        "mtr",
        "mtd",
    ]
)
_ATTRIBUTES = ("mathvariant", "stretchy", "fence", "form", "accent", "width", "columnalign")
_BREAKS = ("+", "−", "=", "←")


class _NotSimple(Exception):
    """The formula needs more than the tags on offer."""


def equation_html(latex: str) -> Markup | None:
    """None if it cannot be typeset. Browsers never wrap a formula, so each term is its own."""
    try:
        terms: list[list[Markup]] = [[]]
        for element in _elements(latex):
            is_sign = element.tag == "mo" and _text(element) in _BREAKS
            follows_sign = len(terms[-1]) == 1 and len(terms) > 1
            if is_sign and follows_sign:
                element.set("form", "prefix")
            elif is_sign:
                element.set("form", "infix")
                terms.append([])
            terms[-1].append(_mathml(element))
    except _NotSimple:
        return None
    formula = Markup('<math displaystyle="true">{}</math>')
    return Markup("<wbr>").join(formula.format(Markup().join(term)) for term in terms if term)


@lru_cache(maxsize=4096)
def symbol_html(latex: str) -> Markup | None:
    """Letters, subscripts and superscripts are set in the font of the text around them."""
    try:
        return Markup().join(map(_inline, _elements(latex)))
    except _NotSimple:
        return equation_html(latex)


def _elements(latex: str) -> list[Element]:
    from latex2mathml.converter import convert_to_element

    try:
        (row,) = convert_to_element(latex)
    except Exception as error:  # the converter's errors share no class
        raise _NotSimple from error
    return list(row)


def _text(element: Element) -> str:
    text = html.unescape(element.text or "")
    if text.startswith("\\") and len(text) > 1:  # a command that the converter does not know
        raise _NotSimple
    return text


def _mathml(element: Element) -> Markup:
    if element.tag not in _TAGS:
        raise _NotSimple
    attributes = Markup().join(
        Markup(' {}="{}"').format(key, element.attrib[key])
        for key in _ATTRIBUTES
        if key in element.attrib
    )
    inside = escape(_text(element)) + Markup().join(map(_mathml, element))
    return Markup("<{0}{1}>{2}</{0}>").format(element.tag, attributes, inside)


def _inline(element: Element) -> Markup:
    text, parts = _text(element), [*map(_inline, element)]
    if element.tag == "mi":
        is_italic = len(text) == 1 and element.get("mathvariant") != "normal"
        return Markup("<i>{}</i>").format(text) if is_italic else escape(text)
    if element.tag in ("mn", "mo", "mtext", "mrow"):
        return escape(text) + Markup().join(parts)
    if element.tag == "mspace":
        return Markup("&thinsp;")
    if element.tag in ("msub", "msup"):
        return Markup("{0}<{2}>{1}</{2}>").format(*parts, element.tag.removeprefix("m"))
    raise _NotSimple
