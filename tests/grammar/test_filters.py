import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etiqueta.errors import GrammarError
from etiqueta.grammar.reading.filters import compile_filter

patterns = st.recursive(
    st.sampled_from(["a", "b", ".", "[ab]", "[^a]", "^a", "b$", r"\d"]),
    lambda inner: st.one_of(
        st.builds("{}{}".format, inner, inner),
        st.builds("({}|{})".format, inner, inner),
        st.builds("({}){}".format, inner, st.sampled_from(["?", "*", "+", "{2}", "{1,2}", "{2,}"])),
    ),
    max_leaves=5,
)


@settings(max_examples=150)
@given(patterns, st.lists(st.text("ab1", max_size=5), min_size=4))
def test_filters_agree_with_python(pattern, units):
    for unit in units:
        for each in (pattern, f"{pattern}$".replace("$$", "$")):
            assert bool(compile_filter(each, True)(unit)) == bool(re.search(each, unit))


@pytest.mark.parametrize(
    ("pattern", "passing", "failing"),
    [
        ("^é", "Éter", "eter"),
        ("^É", "Éter", "éter"),
        ("^[^a-c]", "Dó", "Bó"),
        ("[[:digit:]]", "3", "a"),
    ],
)
def test_a_small_letter_matches_its_capital(pattern, passing, failing):
    passes = compile_filter(pattern, False)
    assert passes(passing)
    assert not passes(failing)


@pytest.mark.parametrize("pattern", ["^(a+)+b", "(a|aa)*b", "a*a*a*a*a*a*a*b", "a?" * 40 + "b"])
def test_patterns_that_make_backtracking_explode_finish(pattern):
    assert not compile_filter(pattern, False)("a" * 60)


def test_a_repeated_group_knows_accented_letters():
    assert compile_filter(r"^(\w+-)+\W$", False)("pé-de-!")
    assert not compile_filter(r"^(\w+-)+\W$", False)("pé-de-é")


@settings(max_examples=150)
@given(st.text("a1()[]{}^$|*+?\\-,:.", max_size=6))
def test_any_pattern_compiles_or_is_refused(pattern):
    with contextlib.suppress(GrammarError):
        compile_filter(pattern, False)("a1-")
