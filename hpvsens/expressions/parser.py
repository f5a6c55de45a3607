"""From the user's text to an expression tree, with errors that point at the place."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import NamedTuple, NoReturn

from hpvsens import limits
from hpvsens.errors import InputError, Mistake, suggest
from hpvsens.expressions.operators import COMPARISONS, OPERATORS
from hpvsens.expressions.program import Program
from hpvsens.expressions.tree import ZERO, Expression, name, number, walk
from hpvsens.names import canonical_name, label_text, split_indexed

_SHORTHANDS: dict[str, Callable[[Expression], Expression]] = {
    "ln": lambda x: Expression("log", x),
    "step": lambda x: Expression(">=", x, ZERO),
    "tan": lambda x: Expression("sin", x) / Expression("cos", x),
}
_BINDING = {row.name: row.binding for row in OPERATORS.values()} | {"or": 1, "and": 2, "@": 8}
_SIGN_BINDING = 6
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/"}
_SPELLINGS |= {"≤": "<=", "≥": ">=", "≠": "!="}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?:\s*%)?)
      | (?P<operator>\*\*|[<>=!]=|(?:and|or)\b(?!\.[^\W\d])|[-+*/^(),<>@−–×·⋅÷≤≥≠])
      | (?P<name>\\?[^\W\d_²³¹](?:_\{[\w\\]*\}|_\\|\.(?=[^\W_²³¹])|[^\W²³¹])*(?:\[[^\[\]()*/]+\])?)
      | (?P<label>'[^']+')
      | (?P<other>\S)""",
    re.VERBOSE,
)


def _argument_counts() -> dict[str, int]:
    """The functions that a user may write, each with its number of arguments."""
    rows = [row for row in OPERATORS.values() if not (row.binding or row.is_internal)]
    return {row.name: row.arity for row in rows} | dict.fromkeys(_SHORTHANDS, 1)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(
    text: str,
    names: Collection[str] | None = None,
    *,
    summaries: Collection[str] = (),
    indexed: bool = False,
) -> Expression:
    """The tree of `text`, which may use only `names`, where those are given.

    `summaries` are further functions of one argument, such as `peak`; they also allow `x@10`.
    With `indexed`, it may have sums, and any of `names` may have indices, which are not checked.
    """
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"the expression has {len(text):,} characters; the limit is "
            f"{limits.EXPRESSION_LENGTH:,}",
            "Split it into definitions.",
        )
    return _Parser(text, names, summaries, indexed).whole()


def parse_number(value: object) -> float:
    """A number as people write it: 0.125, "1/8", "12.5%" or "1.25e-1"."""
    if isinstance(value, str):
        expression = parse(value)
        if not expression.names:
            return float(Program([expression])({})[0])
    elif not isinstance(value, bool) and hasattr(value, "__float__"):
        try:
            if math.isfinite(result := float(value)):
                return result
        except (OverflowError, TypeError):
            pass
    raise InputError(
        f"{str(value)[:60]!r} is not a finite number", 'Write one as 0.125, "1/8" or "12.5%".'
    )


class _Parser:
    def __init__(
        self, text: str, names: Collection[str] | None, summaries: Collection[str], indexed: bool
    ) -> None:
        self.text, self.names, self.summaries, self.indexed = text, names, summaries, indexed
        self.tokens = [
            _Token(str(match.lastgroup), _SPELLINGS.get(match[0], match[0]), *match.span())
            for match in _TOKEN.finditer(text)
        ]
        self.tokens.append(_Token("end", "", len(text), len(text)))
        # The index of a sum is used before its `for b in age` comes.
        pairs = itertools.pairwise(self.tokens)
        self.indices = {index.text for index, word in pairs if word.text == "in"}
        self.position = self.open_angles = 0
        self.mistakes: list[Mistake] = []

    def whole(self) -> Expression:
        depths = itertools.accumulate((one.text == "(") - (one.text == ")") for one in self.tokens)
        for token, depth in zip(self.tokens, depths, strict=True):
            if depth > limits.EXPRESSION_DEPTH:
                cause = f"it nests deeper than the limit of {limits.EXPRESSION_DEPTH} brackets"
                self.fail(token, cause, "Split it into definitions.")
        try:
            expression = self.binary(0)
        except RecursionError:
            self.fail(self.next, "it nests deeper than can be read", "Split it into definitions.")
        if self.next.kind != "end":
            self.unexpected()
        if self.mistakes:
            raise InputError.of(self.mistakes)
        return expression

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def binary(self, binding: int) -> Expression:
        left, compared = self.operand(), None
        while self.next.kind == "operator" and _BINDING.get(self.next.text, 0) > binding:
            token = self.take()
            op = token.text
            right = self.binary(_SIGN_BINDING if op == "^" else _BINDING[op])
            if op in COMPARISONS:
                # 5 <= t < 10 means both comparisons.
                test = Expression(op, compared or left, right)
                left, compared = (Expression("*", left, test) if compared else test), right
            elif op in ("and", "or"):
                truths = (Expression("!=", side, ZERO) for side in (left, right))
                left = Expression("min" if op == "and" else "max", *truths)
            elif op == "@":
                if not self.summaries or right.op != "number":
                    self.fail(token, "'@' has no meaning here", "It picks an output's time: I@10.")
                left = Expression("at", left, value=right.value)
            else:
                left = self.checked(token, Expression(op, left, right))
        return left

    def operand(self) -> Expression:
        token = self.next
        if token.kind == "number":
            return self.literal(self.take())
        if token.kind == "name":
            self.take()
            return self.call(token) if self.next.text == "(" else self.variable(token)
        if token.kind == "label" and self.indexed:
            return name(label_text(self.take().text.strip("'")))
        if token.text in ("-", "+"):
            self.take()
            inner = self.binary(_SIGN_BINDING)
            return Expression("neg", inner) if token.text == "-" else inner
        if token.text == "(":
            self.take()
            inner = self.binary(0)
            self.close(token)
            return inner
        if token.kind in ("other", "label"):
            self.unexpected()
        where = "at the end" if token.kind == "end" else f"before '{token.text}'"
        self.fail(token, f"a number or a name is missing {where}", "Complete the expression.")

    def literal(self, token: _Token) -> Expression:
        digits = token.text.replace("−", "-").rstrip("%").strip()
        value = float(digits)
        if math.isinf(value):
            self.fail(token, "the number is too large", "Numbers go up to 1e308.")
        if token.text.endswith("%") and value:
            # Shifting the point keeps 94.5% equal to 0.945 in every bit.
            value = float(Decimal(digits).scaleb(-2))
        return number(value)

    def variable(self, token: _Token) -> Expression:
        word = canonical_name(token.text)
        family = split_indexed(word)[0] if self.indexed else word
        if self.names is not None and not (
            word in self.names or family in self.names or (self.indexed and word in self.indices)
        ):
            word = family
            # Elsewhere a forgotten birth rate called pi would silently become 3.14.
            if word == "pi" and self.open_angles:
                return number(math.pi)
            mend = suggest(word, self.names)
            if word == "pi":
                mend = "Define it; pi means 3.14159 only inside sin, cos and tan."
            elif word == "e" and self.next.text == "^":
                mend = "For the exponential function, write exp(...)."
            self.note(token, f"'{word}' is not defined", mend)
        return name(word)

    def call(self, token: _Token) -> Expression:
        function, counts = token.text, _argument_counts()
        if function == "sum" and self.indexed:
            return self.sum()
        if function not in counts and function not in self.summaries:
            mend = suggest(function, [*counts, *self.summaries])
            if self.names is not None and canonical_name(function) in self.names:
                mend = f"Did you mean '{self.with_products()}'?"
            self.fail(token, f"'{function}' is not a function", mend)
        bracket = self.take()
        is_angle = function in ("sin", "cos", "tan")
        self.open_angles += is_angle
        args = [self.binary(0)]
        while self.next.text == ",":
            self.take()
            args.append(self.binary(0))
        self.open_angles -= is_angle
        self.close(bracket)
        if function in ("min", "max") and len(args) > 1:
            return functools.reduce(lambda left, right: Expression(function, left, right), args)
        if len(args) != (count := counts.get(function, 1)):
            self.fail(token, f"{function} is given {len(args)} argument(s)", f"Give it {count}.")
        call = (
            _SHORTHANDS[function](*args) if function in _SHORTHANDS else Expression(function, *args)
        )
        return call if function in self.summaries else self.checked(token, call)

    def sum(self) -> Expression:
        """`sum(I)`, or `sum(C[age, b]*I[b] for b in age)`, which may end in `if condition`."""
        bracket, body = self.take(), self.binary(0)
        indices: list[tuple[str, str]] = []
        while self.next.text == "for" or (indices and self.next.text == ","):
            lead, words = self.take(), self.tokens[self.position : self.position + 3]
            if [word.kind for word in words] != ["name"] * 3 or words[1].text != "in":
                self.fail(lead, "an index and its stratum must follow", "Write: for b in age.")
            self.position += 3
            indices.append((words[0].text, words[2].text))
        if indices and self.next.text == "if":
            self.take()
            body = Expression("if", self.binary(0), body, ZERO)
            if self.next.text == "in":
                mend = "To add up over some labels, give them a stratum: for b in grown."
                self.fail(self.next, "a condition cannot use 'in'", mend)
        self.close(bracket)
        return Expression("sum", body, value=tuple(indices))

    def checked(self, token: _Token, node: Expression) -> Expression:
        """`node`, unless it is made of numbers alone and has no finite value."""
        risky = node.op not in ("+", "-") and not node.names and not self.summaries
        risky = risky and not (self.indexed and any(part.op == "sum" for part in walk([node])))
        if risky and not math.isfinite(Program([node])({})[0]):
            self.fail(
                token,
                f"'{token.text}' gives no finite number here",
                "Look for a division by zero, a huge power or the log of a number under 0.",
            )
        return node

    def close(self, bracket: _Token) -> None:
        if self.next.kind == "end":
            self.fail(bracket, "this bracket is never closed", "Add ')'.")
        if self.next.text != ")":
            self.unexpected()
        self.take()

    def unexpected(self) -> NoReturn:
        token = self.next
        if token.kind in ("name", "number") or token.text == "(":
            self.fail(token, "an operator is missing", f"Did you mean '{self.with_products()}'?")
        mends = {
            ")": "Remove it, or add its '('.",
            ",": "Write decimals with a point, and thousands with no separator.",
            "=": "Give only the right-hand side; to compare, write ==.",
            "[": "Use round brackets.",
            "{": "Use round brackets.",
        }
        mend = mends.get(token.text, "Use numbers, names, + - * / ^ and round brackets.")
        self.fail(token, f"{token.text!r} cannot stand here", mend)

    def with_products(self) -> str:
        """The text with `*` wherever two factors stand side by side."""
        text = self.text
        for left, right in reversed(list(zip(self.tokens, self.tokens[1:], strict=False))):
            is_function = left.text in _argument_counts() or left.text in self.summaries
            ends = (left.kind in ("name", "number") and not is_function) or left.text == ")"
            if ends and (right.kind in ("name", "number") or right.text == "("):
                text = f"{text[: left.end]}*{text[right.start :]}"
        return text if len(text) <= 200 else f"{text[:200]}..."

    def note(self, token: _Token, cause: str, mend: str) -> None:
        first, last = max(token.start - 30, 0), token.start + 30
        excerpt = f"...{self.text[first:last]}" if first else self.text[:last]
        if last < len(self.text):
            excerpt += "..."
        place = f'character {token.start + 1} of "{" ".join(excerpt.split())}"'
        self.mistakes.append(Mistake(place, cause, mend))

    def fail(self, token: _Token, cause: str, mend: str) -> NoReturn:
        self.note(token, cause, mend)
        raise InputError.of(self.mistakes)
