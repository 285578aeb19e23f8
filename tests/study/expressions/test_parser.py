import contextlib
import datetime
import math

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import quaranta
from quaranta.study.expressions.evaluate import evaluate
from quaranta.study.expressions.expression import Name, show
from quaranta.study.expressions.parser import ExpressionError, parse

VALUES = {"a": 1.5, "b": 0.25, "c": 3.0}


def value_of(text):
    return evaluate(parse(text), lambda name: VALUES[name.name]).item()


def written(operators, leaves):
    """Text with few brackets, so that precedence decides what it means."""
    return st.recursive(
        st.sampled_from(leaves),
        lambda inner: (
            st.tuples(inner, st.sampled_from(operators), inner).map(" ".join)
            | inner.map("-{}".format)
            | inner.map("({})".format)
        ),
        max_leaves=8,
    )


ARITHMETIC = written(["+", "-", "*", "/", "**"], ["a", "b", "c", "2.0", ".5", "1e-1"])


@given(ARITHMETIC)
@settings(max_examples=300)
@example("-a ** 2.0")
@example("2.0 ** -b ** c * a")
@example("a / b / c - a - b")
def test_precedence_is_pythons(text):
    try:
        expected = eval(text, {}, VALUES)
    except ArithmeticError:
        expected = math.inf
    assume(isinstance(expected, float) and math.isfinite(expected))
    assert value_of(text) == pytest.approx(expected, rel=1e-9)
    assert value_of(text.replace("**", "^")) == value_of(text)


@given(st.data())
def test_logic_is_pythons(data):
    tests = st.sampled_from(["a < b", "a + b >= b", "c != c", "not a > c - 2", "not not b == b"])
    parts = data.draw(st.lists(st.tuples(tests, st.sampled_from(["and", "or"])), min_size=1))
    text = " ".join(word for part in parts for word in part).rpartition(" ")[0]
    assert value_of(text) == eval(text, {}, VALUES)


LEAVES = [
    "a",
    "2",
    "1e300",
    "1e-7",
    "max(a, -1)",
    'X["North West", group=old]',
    "(not a)",
    "X[001]",
]


@given(written(["+", "-", "*", "/", "^", "<", "==", "and", "or"], LEAVES))
@settings(max_examples=300)
@example("(-2) ^ a")
@example("(a ^ a) ^ a")
@example("(a < 2) < 2")
@example("(2020) - (3) - (9)")
def test_what_is_shown_parses_to_the_same_tree(text):
    try:
        tree = parse(text)
    except ExpressionError:  # chained comparisons
        assume(False)
    assert parse(show(tree)) == tree


PIECES = [
    *"+-*/^()[],<>=!'\" .e_01a%\n\0β−",
    "not",
    "and",
    "max(",
    "2020-03-09",
    "1e999",
    "9/9/2020",
]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
@settings(max_examples=600)
def test_any_text_is_parsed_or_refused(text):
    with contextlib.suppress(ExpressionError):
        tree = parse(text, datetime.date(2020, 2, 24))
        assert parse(show(tree)) == tree


def test_dates_are_days_since_day_zero():
    assert evaluate(parse("2020-03-09 + 1", datetime.date(2020, 2, 24)), None) == 15


NAMES = ["N", "E", "no", "on", "y", "lambda", "β", "e5", "inf", "nan", "max", "pi", "día", "_x"]


@pytest.mark.parametrize("name", [*NAMES, "notes", "order", "null", "True", "__import__"])
def test_any_identifier_is_a_name(name):
    assert parse(name) == Name(name)


@pytest.mark.parametrize("name", NAMES)
def test_any_identifier_names_a_parameter_or_a_compartment(name, from_files):
    model = """model:
  compartments: [S, {infected}, R]
  flows:
    infections: {{from: S, to: {infected}, rate: {rate} * exposure({infected})}}
    recoveries: {{from: {infected}, to: R, rate: 0.1}}
initial: {{people: {{{infected}: 1}}}}
parameters: {{{rate}: 0.3}}
"""
    for roles in ({"infected": name, "rate": "beta"}, {"infected": "I", "rate": name}):
        assert quaranta.check(from_files(model.format(**roles)))["r0"] == pytest.approx(3)
