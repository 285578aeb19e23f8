"""Text to an expression tree."""

import datetime
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from quaranta.study.expressions.expression import (
    BINDING,
    COMPARISONS,
    Call,
    Expr,
    Name,
    Number,
    Select,
    Span,
    Text,
    added,
    children,
)
from quaranta.study.syntax import limits
from quaranta.study.syntax.dates import as_date, date_at


class ExpressionError(Exception):
    """A fault at a span of an expression's text. The caller adds the file and line."""

    def __init__(self, message: str, span: Span | None) -> None:
        super().__init__(message)
        self.span = span


class _Token(NamedTuple):
    kind: str
    text: str
    span: Span


_TOKEN = re.compile(
    r"""(?P<space>\s+)
    |(?P<odd_date>[0-9]{1,2}([/.-])[0-9]{1,2}\3(?:19|20)[0-9]{2}(?![\w.]))
    |(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<text>"[^"]*"|'[^']*')
    |(?P<operator>\*\*|<=|>=|==|!=|[-+*/^<>()\[\],=−×·≤≥])""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
_LONGEST_PART = 60
_HINTS = {
    "%": "Write a share as a fraction: 0.7, not 70%.",
    ".": "A name has no point in it: write exp(x), not np.exp(x).",
    "million": "Write 60e6 for 60 million.",
    "days": "Write the number alone: times are always in days.",
    "weeks": "Write it in days, as 2 * 7.",
    "&": 'Write "and".',
    "|": 'Write "or".',
    "=": 'To compare, write "==".',
    ",": "Write numbers with a decimal point and no thousands mark.",
    '"': "This quote is never closed.",
    "'": "This quote is never closed.",
}


def parse(text: str, day_zero: datetime.date | None = None) -> Expr:
    """Parse `text`. Dates become days since `day_zero`."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ExpressionError(
            f"an expression may have {limits.EXPRESSION_LENGTH:,} characters at most. "
            "Split it into parameters or definitions.",
            None,
        )
    parser = _Parser(list(_tokens(text)), day_zero)
    tree = parser.expression(0, 0)
    parser.expect("")
    check_size(tree)
    return tree


def check_size(expr: Expr, most: int = limits.EXPRESSION_TERMS) -> int:
    """Count the terms, and refuse a tree that is too deep or large without visiting all of it."""
    stack, terms = [(expr, 1)], 0
    while stack:
        node, depth = stack.pop()
        terms += 1
        if depth > limits.EXPRESSION_DEPTH or terms > most:
            raise _too_large()
        stack.extend((child, depth + 1) for child in children(node))
    return terms


def _too_large() -> ExpressionError:
    return ExpressionError(
        f"an expression may be {limits.EXPRESSION_DEPTH} levels deep and have "
        f"{limits.EXPRESSION_TERMS:,} terms at most. Simplify it.",
        None,
    )


def _tokens(text: str) -> Iterator[_Token]:
    start = 0
    while start < len(text):
        end = start + 1
        if date := date_at(text, start):
            kind, end = "date", start + len(date)
        elif found := _TOKEN.match(text, start):
            kind, end = str(found.lastgroup), found.end()
        elif text[start].isidentifier():
            while end < len(text) and f"a{text[end]}".isidentifier():
                end += 1
            kind = "operator" if text[start:end] in ("and", "or", "not") else "name"
        else:
            kind = "unknown"
        if kind != "space":
            yield _Token(kind, _SPELLINGS.get(text[start:end], text[start:end]), (start, end))
        start = end
    yield _Token("end", "", (max(len(text) - 1, 0), len(text)))


class _Parser:
    """Precedence climbing over a list of tokens."""

    def __init__(self, tokens: list[_Token], day_zero: datetime.date | None) -> None:
        self.tokens = tokens[::-1]
        self.day_zero = day_zero

    @property
    def next(self) -> _Token:
        return self.tokens[-1]

    def take(self) -> _Token:
        return self.tokens.pop() if len(self.tokens) > 1 else self.next

    def accept(self, text: str) -> bool:
        """Take the next token if it is this one."""
        if self.next.text != text:
            return False
        self.take()
        return True

    def expect(self, text: str) -> None:
        if self.accept(text):
            return
        if self.next.kind == "end":
            raise ExpressionError(f'a "{text}" is missing at the end. Add it.', self.next.span)
        operand = self.next.kind in ("name", "number") or self.next.text == "("
        raise self.unexpected('An operator such as "*" is missing before it.' if operand else "")

    def unexpected(self, hint: str = "") -> ExpressionError:
        token = self.next
        if token.kind == "end":
            return ExpressionError("the expression is unfinished. Add the rest.", token.span)
        hint = _HINTS.get(token.text) or hint or "Remove it, or complete the expression."
        return ExpressionError(f'unexpected "{token.text}". {hint}', token.span)

    def expression(self, floor: int, depth: int) -> Expr:
        if depth > limits.EXPRESSION_DEPTH:
            raise _too_large()
        left = self.operand(depth + 1)
        compared = False
        earlier: list[Expr] = []  # the parts of a long sum, kept apart so that it stays shallow
        terms = 1
        while self.next.kind == "operator" and self.next.text != "not":
            binding = BINDING.get(self.next.text, 0)
            if binding <= floor:
                break
            operator = self.take()
            if compared and operator.text in COMPARISONS:
                message = 'comparisons do not chain. Write "a < b and b < c".'
                raise ExpressionError(message, operator.span)
            compared = operator.text in COMPARISONS
            # Powers group to the right, so another "^" may follow inside the exponent.
            right = self.expression(binding - 1 if operator.text == "^" else binding, depth + 1)
            terms += 1
            if operator.text == "+" and terms > _LONGEST_PART:
                earlier, left, terms = [*earlier, left], right, 1
                continue
            if binding < BINDING["+"]:
                earlier, left = [], added([*earlier, left])
            left = Call(operator.text, (left, right), span=operator.span)
        return added([*earlier, left])

    def operand(self, depth: int) -> Expr:
        span = self.next.span
        if self.accept("+"):
            return self.expression(BINDING["negate"], depth)
        if self.accept("not"):
            return Call("not", (self.expression(BINDING["not"], depth),), span=span)
        if self.accept("-"):
            inner = self.expression(BINDING["negate"], depth)
            if isinstance(inner, Number):
                return Number(-inner.value, span=span)
            return Call("negate", (inner,), span=span)
        operand = self.atom(depth)
        if not self.accept("["):
            return operand
        labels = [self.label()]
        while self.accept(","):
            labels.append(self.label())
        self.expect("]")
        return Select(operand, tuple(labels), span=labels[0][1].span)

    def atom(self, depth: int) -> Expr:
        if self.accept("("):
            inner = self.expression(0, depth)
            self.expect(")")
            return inner
        if self.next.kind in ("operator", "unknown", "end"):
            raise self.unexpected()
        token = self.take()
        if token.kind == "text":
            return Text(token.text[1:-1], span=token.span)
        if token.kind != "name":
            return Number(self.value(token), span=token.span)
        if not self.accept("("):
            return Name(token.text, span=token.span)
        args = [self.expression(0, depth)]
        while self.accept(","):
            args.append(self.expression(0, depth))
        self.expect(")")
        return Call(token.text, tuple(args), span=token.span)

    def label(self) -> tuple[str | None, Text]:
        level = None
        if self.next.kind == "name" and self.tokens[-2].text == "=":
            level = self.take().text
            self.take()
        if self.next.kind not in ("name", "text", "number"):
            raise self.unexpected(
                'Write a label, in quotes unless it is one word: X["North West"].'
            )
        token = self.take()
        return level, Text(
            token.text[1:-1] if token.kind == "text" else token.text, span=token.span
        )

    def value(self, token: _Token) -> float:
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise ExpressionError("this number is too large. Use a smaller one.", token.span)
            return float(token.text)
        if token.kind == "odd_date":
            message = f'"{token.text}" looks like a date. Write it year first, as 2020-03-09.'
            raise ExpressionError(message, token.span)
        if (date := as_date(token.text)) is None:
            message = f"{token.text} is not a date. Write year-month-day, as 2020-03-09."
            raise ExpressionError(message, token.span)
        if self.day_zero is None:
            message = 'a date needs the date of day 0. Add "start" under "time", or write a day.'
            raise ExpressionError(message, token.span)
        return float((date - self.day_zero).days)
