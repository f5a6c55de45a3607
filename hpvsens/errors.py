"""Errors that the user can act on."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self


@dataclass(frozen=True)
class Mistake:
    """One thing wrong with the input: where it is, what is wrong and how to mend it."""

    place: str
    cause: str
    mend: str = ""

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        return f"{text.rstrip('.')}. {self.mend}".rstrip()


class InputError(ValueError):
    """Mistakes in the user's input. The command exits 2."""

    def __init__(self, cause: str, mend: str = "", *, place: str = "") -> None:
        super().__init__(cause)
        self.mistakes = [Mistake(place, cause, mend)]

    @classmethod
    def of(cls, mistakes: Iterable[Mistake]) -> Self:
        error = cls("")
        error.mistakes = list(dict.fromkeys(mistakes))
        return error

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self.mistakes,)


class RunError(RuntimeError):
    """Valid input whose work could not be finished. The command exits 1."""


class Mistakes:
    """Collects mistakes, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Mistake] = []

    def __bool__(self) -> bool:
        return bool(self.found)

    def add(self, place: str, cause: str, mend: str = "") -> None:
        self.found.append(Mistake(place, cause, mend))

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Keep an InputError raised inside, with `place` put before its own place."""
        try:
            yield
        except InputError as error:
            self.found += [
                replace(mistake, place=", ".join(filter(None, [place, mistake.place])))
                for mistake in error.mistakes
            ]

    def raise_any(self) -> None:
        if self.found:
            raise InputError.of(self.found)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    known = list(dict.fromkeys(choices))
    by_lower = {choice.lower(): choice for choice in reversed(known)}
    near = difflib.get_close_matches(word[:100].lower(), by_lower, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    if not known:
        return "Remove it."
    return f"Choose from {', '.join(known[:30])}{', ...' if len(known) > 30 else '.'}"
