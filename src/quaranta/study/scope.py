"""The names that a study declares, and the checking of expressions against them."""

import datetime
import functools
import math
import re
from collections import ChainMap, Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

from quaranta._errors import QuarantaError, listing, suggestion
from quaranta.study.cells import Cells
from quaranta.study.expressions.evaluate import UNARY
from quaranta.study.expressions.expression import (
    BINDING,
    Call,
    Expr,
    Name,
    Number,
    Select,
    Text,
    call,
    names_in,
    rewrite,
    substitute,
)
from quaranta.study.expressions.flatten import CELLS_PICKED, Flattener
from quaranta.study.expressions.parser import ExpressionError, check_size, parse
from quaranta.study.expressions.strata import Labelled, Strata
from quaranta.study.inputs import Inputs
from quaranta.study.parameters import POPULATION, Parameters
from quaranta.study.requirements import Requirement
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import Key, SourceLocation

RESERVED = {
    "t": "the day",
    POPULATION: "the number of people",
    "contacts": "what an intervention scales",
    "mobility": "what an intervention scales",
    "and": "an operator",
    "or": "an operator",
    "not": "an operator",
}
TODAY = "today"  # the last day of the data, unless the study has its own use for the name
RESULT_LABELS = (
    *("scenario", "day", "date", "region", "group", "replicate"),
    *("quantile", "outcome", "summary"),
)

_MANY = range(2, 1000)
_MATHS: dict[str, Collection[int]] = dict.fromkeys(UNARY, (1,))
_MATHS |= {"min": _MANY, "max": _MANY, "clip": (3,), "if": (3,)}
# Functions whose argument is the name of an intervention.
INTERVENTION_FUNCTIONS = ("start_day", "end_day", "days_in", "person_days")
_HOMES = {
    "a rate": ("exposure", "regional"),
    "a trigger": ("peak",),
    "an outcome": ("final", "at", "total", "peak_day", "first_day", *INTERVENTION_FUNCTIONS),
    "a trigger or an outcome": ("sum", "national"),
}


@dataclass(frozen=True)
class Grammar:
    """What an expression may use in one kind of key, besides parameters and arithmetic."""

    roles: tuple[str, ...] = ()
    functions: Mapping[str, Collection[int]] = field(default_factory=dict)
    selects: bool = False


OF_PARAMETERS = Grammar()
_COPIES = 4  # how many times larger a study's expressions may be, once strata are written out


class Deferred(str):
    """A formula of the plain model: the user's text, and how to read it for one of its copies."""

    read: Callable[["Scope", Grammar], Expr]

    def __new__(cls, text: str, read: Callable[["Scope", Grammar], Expr]) -> Self:
        formula = super().__new__(cls, text)
        formula.read = read
        return formula


def labelled(text: str, location: SourceLocation, labels: Labelled) -> str:
    """A formula in which the parameters that differ by label take these labels."""

    def read(scope: Scope, grammar: Grammar) -> Expr:
        written = scope.written_out(text, location, grammar)
        return scope.flattened(written, location, grammar, labels)

    return Deferred(text, read) if labels else text


@contextmanager
def reading(location: SourceLocation) -> Iterator[None]:
    """Add the study's own line to what a reader says about a data file."""
    try:
        yield
    except QuarantaError as error:
        if str(error).startswith(f"{location.source.name}:"):
            raise
        raise location.error(str(error)) from None


@dataclass
class Scope:
    """What is known so far while a study is resolved."""

    day_zero: datetime.date | None
    inputs: Inputs
    parameters: Parameters
    roles: dict[str, str] = field(default_factory=lambda: {"t": "day", POPULATION: "parameter"})
    today: int | None = None
    definitions: dict[str, Expr] = field(default_factory=dict)
    scaled: dict[str, str] = field(default_factory=dict)  # parameter → an intervention scaling it
    reported: set[str] = field(default_factory=set)  # the names that observations match
    requirements: list[Requirement] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    mentions: dict[tuple[Key, ...], set[str]] = field(default_factory=dict)
    for_labels: set[str] = field(default_factory=set)  # the interventions that have `strata`
    terms: Counter[str] = field(default_factory=Counter)  # shared by copies of a scope

    @property
    def cells(self) -> Cells:
        return self.parameters.cells

    @property
    def strata(self) -> Strata | None:
        return self.parameters.strata

    def declare(self, name: str, role: str, location: SourceLocation) -> None:
        if not name.isidentifier():
            raise location.error(
                f'"{name}" is not a valid name. Use letters, digits and _, and start with a letter.'
            )
        if name in RESERVED or (role != "parameter" and name in RESULT_LABELS):
            use = RESERVED.get(name, "a label in the results")
            raise location.error(f'"{name}" is reserved: it is {use}. Choose another name.')
        if name in self.roles:
            is_column = self.cells.geography and name in self.cells.geography.columns
            other = "column of the regions table" if is_column else self.roles[name]
            raise location.error(f'"{name}" is already a {other}. Rename one of them.')
        self.roles[name] = role

    def named(self, *roles: str) -> list[str]:
        return [name for name, role in self.roles.items() if role in roles]

    def one_of(self, name: str, known: Iterable[str], kind: str, location: SourceLocation) -> str:
        if name not in known:
            raise location.error(f'unknown {kind} "{name}". {suggestion(name, known)}')
        return name

    def formula(
        self, text: str, location: SourceLocation, grammar: Grammar = OF_PARAMETERS
    ) -> Expr:
        """The checked expression, with definitions expanded."""
        return self.expanded(self.written(text, location, grammar), location)

    def written(self, text: str, location: SourceLocation, grammar: Grammar) -> Expr:
        """The checked expression. Definitions keep their names, unless there are strata."""
        if isinstance(text, Deferred):
            return text.read(self, grammar)
        if self.strata is None:
            return self.checked(text, location, grammar)
        return self.flattened(self.written_out(text, location, grammar), location, grammar)

    def checked(self, text: str, location: SourceLocation, grammar: Grammar) -> Expr:
        """The expression as it was written, with its names checked."""
        scope = self
        if self.strata:
            scope = replace(self, roles=ChainMap(self.roles, self.strata.roles))  # type: ignore[arg-type]
            functions = {"sum": (1,), **grammar.functions}
            grammar = replace(grammar, functions=functions, selects=True)
        with reported_at(location):
            checked = rewrite(parse(text, self.day_zero), lambda node: scope._check(node, grammar))
            check_size(checked)
        if location.path:
            self.mentions.setdefault(location.path[:2], set()).update(names_in(checked))
        return checked

    def written_out(self, text: str, location: SourceLocation, grammar: Grammar) -> Expr:
        """As `checked`, with definitions in place of their names."""
        expr = substitute(self.checked(text, location, grammar), self.definitions)
        with reported_at(location):
            check_size(expr)
        return expr

    def flattened(
        self,
        expr: Expr,
        location: SourceLocation,
        grammar: Grammar,
        labels: Labelled | None = None,
        driving: Labelled | None = None,
    ) -> Expr:
        """The expression in the plain names of parts, for people with these labels."""
        if self.strata is None:
            return expr
        flattener = Flattener(
            self.strata,
            labels or {},
            driving or {},
            picks_cells=grammar.selects,
            keeps_sum="sum" in grammar.functions,
            hidden=frozenset(x for x in names_in(expr) if self.roles.get(x) == "outcome"),
        )
        with reported_at(location):
            return flattener(expr)

    def expanded(self, expr: Expr, location: SourceLocation) -> Expr:
        """The expression with definitions written out, counted against the study's size limit."""
        expr = substitute(expr, self.definitions) if self.definitions else expr
        copies = _COPIES if self.strata else 1
        with reported_at(location):
            self.terms["all"] += check_size(expr, copies * limits.EXPRESSION_TERMS)
        if self.terms["all"] > copies * limits.STUDY_TERMS:
            raise location.error(
                f"a study's expressions may have {copies * limits.STUDY_TERMS:,} terms in all, "
                "once definitions are written out. Simplify them, or work out parts as parameters."
            )
        return expr

    def number(
        self,
        text: str,
        location: SourceLocation,
        what: str,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> Expr:
        """An expression of parameters whose value must lie from `low` to `high`."""
        value = self.formula(text, location)
        if high < math.inf:
            need = f"from {low:,g} to {high:,g}"
        else:
            need = {-math.inf: "a finite number", 0: "0 or more"}.get(low, f"at least {low:g}")
        self.require(value, location, f"{what} is {{value}}. It must be {need}.", low, high)
        return value

    def check_short_date(self, text: str, location: SourceLocation) -> None:
        """Refuse or warn of a day such as 9/3 or 9-3-20, which would pass as arithmetic."""
        mend = "Write a date in full, as 2020-03-09."
        if re.fullmatch(r"\d\d?([/-])\d\d?\1\d\d|(19|20)\d\d[/-][01]\d", text):
            raise location.error(f'"{text}" looks like a date. {mend}')
        if self.day_zero and re.fullmatch(r"[0-3]?\d/[0-3]?\d", text):
            self.warnings.append(f'The day "{text}" is read as a division. {mend}')

    def require(
        self,
        value: Expr,
        location: SourceLocation,
        complaint: str,
        low: float = -math.inf,
        high: float = math.inf,
        *,
        only_as_written: bool = False,
    ) -> None:
        self.requirements.append(
            Requirement(value, location, complaint, low, high, only_as_written)
        )

    def is_constant(self, expr: Expr) -> bool:
        """Whether it keeps one value throughout a run."""
        return all(self.roles.get(name) == "parameter" for name in names_in(expr))

    reading = staticmethod(reading)

    def _check(self, node: Expr, grammar: Grammar) -> Expr | None:
        match node:
            case Name(name) if name == "pi" and name not in self.roles:
                return Number(math.pi)
            case Name(name) if name == TODAY and name not in self.roles and self.today is not None:
                return Number(float(self.today), span=node.span)
            case Name(name) if name not in self.roles and (column := self._column_like(name)):
                return Name(column, span=node.span)
            case Name():
                self._check_name(node, grammar)
            case Text():
                raise ExpressionError(
                    "text in quotes is not a number. Remove the quotes.", node.span
                )
            case Select() if not grammar.selects:
                raise ExpressionError(CELLS_PICKED, node.span)
            case Call(function) if function not in BINDING:
                if function in self.roles and function not in (*_MATHS, *grammar.functions):
                    raise ExpressionError(
                        f'"{function}" is not a function. To multiply, write {function} * (…).',
                        node.span,
                    )
                _check_call(node, grammar)
                if function in INTERVENTION_FUNCTIONS:
                    return node
                args = [
                    rewrite(arg, lambda inner: self._check(inner, grammar)) for arg in node.args
                ]
                return _in_simple_terms(Call(function, tuple(args), span=node.span))
        return None

    def _column_like(self, name: str) -> str | None:
        """The regions table's column of this name in another case, as headings match anywhere."""
        columns = self.cells.geography.columns if self.cells.geography else ()
        alike = [x for x in columns if x.casefold() == name.casefold() and x not in RESERVED]
        return alike[0] if len(alike) == 1 and len(name) > 1 else None

    def _check_name(self, node: Name, grammar: Grammar) -> None:
        allowed = ("parameter", *grammar.roles)
        if node.name not in self.roles:
            mend = suggestion(node.name, filter(str.isidentifier, self.named(*allowed)))
            if node.name == TODAY:
                mend = 'It needs observations, or a date under "time", as in today: 2020-10-26.'
            if node.name == "N":
                mend = 'Write "exposure(I)" for I / N, or "population" for the number of people.'
            raise ExpressionError(f'unknown name "{node.name}". {mend}', node.span)
        role = self.roles[node.name]
        if role not in allowed:
            *kinds, last = ["number", *(kind for kind in allowed if kind != "day")]
            mend = f"Use a {', '.join(kinds)} or {last}."
            if role != "flow" and not grammar.roles:
                mend += " What changes over time goes in a rate, or under model.definitions."
            what = "the day" if role == "day" else f"a {role}"
            raise ExpressionError(
                f'"{node.name}" is {what}, which cannot be used here. {mend}', node.span
            )


@contextmanager
def reported_at(location: SourceLocation) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise location.error(str(error), error.span) from None


def _check_call(node: Call, grammar: Grammar) -> None:
    name = node.function
    counts = [table[name] for table in (grammar.functions, _MATHS) if name in table]
    if not counts:
        home = next((home for home, functions in _HOMES.items() if name in functions), None)
        if home:
            is_outcome = name == "peak" and "final" in grammar.functions
            mend = " In an outcome, write max(…)." if is_outcome else " Remove it here."
            raise ExpressionError(f"{name}(…) belongs in {home}.{mend}", node.span)
        mend = suggestion(name, [*grammar.functions, *_MATHS])
        raise ExpressionError(f'unknown function "{name}". {mend}', node.span)
    if name == "max" and len(node.args) == 1 and "peak" in grammar.functions:
        raise ExpressionError("in a trigger, the highest value so far is peak(…).", node.span)
    if not any(len(node.args) in count for count in counts):
        wanted = "2 or more" if counts[0] is _MANY else listing(counts[0]).replace('"', "")
        raise ExpressionError(
            f"{name}(…) has {len(node.args)} argument(s). Give it {wanted.replace(',', ' or')}.",
            node.span,
        )


def _in_simple_terms(node: Call) -> Expr:
    if node.function == "clip":
        value, low, high = node.args
        return call("min", call("max", value, low), high)
    if node.function in ("min", "max") and len(node.args) > 2:
        return functools.reduce(lambda a, b: call(node.function, a, b), node.args)
    return node
