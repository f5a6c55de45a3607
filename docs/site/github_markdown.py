"""A MkDocs hook for what the pages write in GitHub's way: marks on code blocks, and mathematics.

Mathematics becomes MathML, which browsers typeset with no script and no download.
"""

import html
import re

from latex2mathml.converter import convert

MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_markdown(markdown, **_):
    markdown = re.sub(r"^```math\n(.*?)\n```", r"$$\n\1\n$$", markdown, flags=re.M | re.S)
    markdown = re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.M)
    markdown = re.sub(r"^```console$", "```sh", markdown, flags=re.M)  # ours have no prompts
    return re.sub(r"^(```\w+) untested$", r"\1", markdown, flags=re.M)


def on_page_content(content, **_):
    return MATH.sub(typeset, content)


def typeset(match):
    latex = html.unescape(match[2])
    if match[1] == "span":
        return convert(latex)
    latex = latex.replace(r"\begin{aligned}", r"\begin{array}{rl}")
    latex = latex.replace(r"\end{aligned}", r"\end{array}")
    return f'<div class="equations">{convert(latex, display="block")}</div>'
