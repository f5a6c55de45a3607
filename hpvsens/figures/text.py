"""Text for Matplotlib: users' words kept as words, numbers, and wrapping to a width."""

import math
import re
import unicodedata
from functools import lru_cache

from hpvsens.names import latex_symbol

R0 = "$R_0$"
_ATOMS = re.compile(r"\\\$|\$.+?\$|.", re.DOTALL)
_SURELY_PARSES = re.compile(r"[A-Za-z](_[A-Za-z0-9]|_\{[A-Za-z0-9,]+\})?")
_BROAD = "ABCDEFGHJKLNOPQRSTUVXYZw"
_WIDEST_SYMBOL = 12
_KEPT_AT_THE_END = 8


def plain(text: object) -> str:
    """Any text, to be shown as it is, on one line."""
    visible = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return " ".join(visible.split()).replace("$", r"\$")


def symbol(name: str, latex: str = "") -> str:
    """The user's own LaTeX for a name, or else the usual symbol; plain text if neither suits."""
    if latex := " ".join(latex.strip("$ ").split()):
        if words := re.fullmatch(r"\\mathrm\{([^{}\\]+(?:\\ [^{}\\]*)+)\}", latex):
            return plain(words[1].replace("\\ ", " "))
        if not _parses(latex):
            return plain(name)
    else:
        latex = latex_symbol(name)
        if re.fullmatch(r"\\mathrm\{[^{}]*\}", latex):
            return plain(name)
    return f"${latex}$" if width(f"${latex}$") <= _WIDEST_SYMBOL else plain(name)


@lru_cache(maxsize=512)
def _parses(latex: str) -> bool:
    if _SURELY_PARSES.fullmatch(latex):
        return True
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(f"${latex}$")
    except (ValueError, RecursionError):
        return False
    return "$" not in latex


def number(value: float, digits: int = 3, *, zeros: bool = False) -> str:
    """A number with a true minus sign, and a power of ten where it needs one."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 10**digits <= abs(value) < 1e6:
        return f"{value:,.0f}".replace("-", "−")
    mantissa, _, power = f"{value + 0.0:{'#' if zeros else ''}.{digits}g}".partition("e")
    if not power:
        return mantissa.rstrip(".").replace("-", "−")
    factor = {"1": "", "-1": "-"}.get(mantissa, rf"{mantissa}{{\times}}")
    return f"${factor}10^{{{int(power)}}}$"


def decimals(value: float, places: int = 2) -> str:
    return f"{round(value, places) + 0.0:.{places}f}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentences(*parts: str) -> str:
    """The parts that are not empty, each ending in a full stop."""
    return " ".join(f"{part.rstrip('.')}." for part in parts if part)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def width(text: str) -> float:
    """The widest line in ems, a little overstated, and known without a renderer."""
    return max(sum(map(_atom_width, _ATOMS.findall(line))) for line in text.split("\n"))


@lru_cache(maxsize=4096)
def _atom_width(atom: str) -> float:
    if len(atom) > 2:
        letters = re.sub(r"\\[A-Za-z]+", "o", re.sub(r"\\math[a-z]+", "", atom))
        return sum(map(_atom_width, re.sub(r"[${}_^\\]", "", letters))) + 0.2
    letter = atom[-1]
    if letter in " iljtfrI.,:;'()[]/-!|":
        return 0.32
    if letter in "WMm%@…—" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.52 if letter.isascii() and letter.isalnum() and letter not in _BROAD else 0.74


def fitted(text: str, ems: float, lines: int = 1) -> str:
    """Text wrapped to a width. If too long it loses its middle, as names differ at the end."""
    if "\n" in text:
        return "\n".join(fitted(line, ems, lines) for line in text.split("\n"))
    atoms = _ATOMS.findall(text)
    wrapped = _wrapped(atoms, ems)
    if 1 < len(wrapped) <= lines:
        return "\n".join(_balanced(atoms, wrapped, ems))
    tail = atoms[-min(_KEPT_AT_THE_END, int(ems / 2) + 1) :]
    kept = min(len(atoms) - len(tail), int(ems * lines / 0.32))
    while len(wrapped) > lines and kept > 0:
        kept -= 1
        wrapped = _wrapped([*atoms[:kept], "…", *tail], ems)
    return "\n".join(wrapped)


def _balanced(atoms: list[str], wrapped: list[str], ems: float) -> list[str]:
    """Lines of like length, with a closing unit on its own line if that is all it takes."""
    text = "".join(atoms)
    head, gap, unit = text.rpartition(" (")
    is_outside_math = len(_ATOMS.findall(head)) + len(_ATOMS.findall(gap + unit)) == len(atoms)
    if gap and is_outside_math and max(width(head), width(unit) + 0.4) <= ems:
        return [head, f"({unit}"]
    for share in (0.6, 0.7, 0.8, 0.9):
        lines = _wrapped(atoms, share * ems)
        if len(lines) == len(wrapped) and " ".join(lines) == text:
            return lines
    return wrapped


def _wrapped(atoms: list[str], ems: float) -> list[str]:
    lines: list[list[str]] = [[]]
    used = 0.0
    for atom in atoms:
        line = lines[-1]
        if line and used + _atom_width(atom) > ems:
            cut = len(line)
            if atom != " " and " " in line[len(line) // 3 :]:
                cut -= line[::-1].index(" ")
            lines[-1:] = [line[:cut], line[cut:]]
            used = sum(map(_atom_width, lines[-1]))
        lines[-1].append(atom)
        used += _atom_width(atom)
    return ["".join(line).strip() for line in lines]
