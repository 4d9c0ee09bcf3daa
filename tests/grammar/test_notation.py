import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etiqueta
from etiqueta.errors import GrammarError, SettingWarning
from etiqueta.grammar import Grammar


def merged(rules, text):
    return [match.merged for match in Grammar.parse(rules).locate(text)]


@pytest.mark.parametrize(
    ("expression", "text", "expected"),
    [
        ("rio", "rio Rio RIO frio", ["rio", "Rio", "RIO"]),
        ("Rio", "rio Rio RIO", ["Rio", "RIO"]),
        ('"Rio"', "rio Rio RIO", ["Rio"]),
        ("'R$' <NB>", "R$20 e R $ 3", ["R$20", "R $ 3"]),
        ('"R$"', "R$ e R $", ["R$"]),
        ("25", "25 125 250 2 5", ["25"]),
        ("5", "5 15 51", ["5"]),
        ("<NB><<^..$>>", "1995 95 9", ["95"]),
        ("<NB> ~ h", "21h 22 h", ["21h"]),
        ("<NB> _ h", "21h 22 h", ["22 h"]),
        ("<NB> º", "o 1º dia", ["1º"]),
        ("<MAJ> <MIN> <PRE> <MOT>", "ONU vê Ana só", ["ONU vê Ana só"]),
        ("<!FIRST>", "Ana vê 3 .", ["vê"]),
        ("<PNC>", "a, b. c!", [",", "!"]),
        ("<<^anti>>", "antigo Antiga avanti", ["antigo", "Antiga"]),
        ("<<^anti>>_f_", "antigo Antiga", ["antigo"]),
        ("(?! ^) <FIRST>", "Ela viu Ana\nEle", ["Ana"]),
        ("<WORD> $", "um dois\ntrês", ["dois", "três"]),
        ("um dois", "um\ndois", []),
        ("(?<= ^ | (?! o) <TOKEN>) <FIRST>", "Ana e o Rui e Eva", ["Ana", "Eva"]),
        ("(?<= <FIRST> e) <FIRST>", "Ana e Rui e Eva", ["Rui", "Eva"]),
        ("sr {P: <FIRST>}", "sr Rui", ["sr <P>Rui</P>"]),
        ('sr {"<P>"} <FIRST>', "sr Rui", ["sr<P> Rui"]),
        ("{A: x} | {B: x}", "x", ["<A>x</A>"]),
        ("{A: x} | (?<= y) {B: x}", "y x", ["<A>x</A>"]),
        ("(?<= y) {B: x} | {A: x}", "y x x", ["<B>x</B>", "<A>x</A>"]),
        ('$n( <NB> $n) kg {"=$n$$$"}', "20 kg", ["20 kg=20$"]),
        ('($|g( o {"m"} $|g) | a) <WORD> {"$g.EQUAL=#m$"}', "a casa , o mar", ["o mar"]),
        ("(<E> | a?)* b", "a a b", ["a a b"]),
        ("'\"' ação '\"'", "“ac\u0327a\u0303o”", ["“ac\u0327a\u0303o”"]),
        ("São Paulo", "São\u00a0Pau\u00adlo", ["São\u00a0Pau\u00adlo"]),
        ("'...'", "pois... pois…", ["...", "…"]),
    ],
)
def test_expression(expression, text, expected):
    assert merged(f"R = {expression}", text) == expected


def test_lists_take_phrases_comments_and_quotes():
    rules = """
    R = @L  # the main rule
    list L = sr., chefe de gabinete  # a comment, not an entry
      "PT", ',', d'água,
    # at the margin
      chefe
    """
    text = "Sr. chefe de gabinete do PT pt, comment d'água chefe de"
    assert merged(rules, text) == ["Sr.", "chefe de gabinete", "PT", ",", "d'água", "chefe"]


def test_recursion_at_the_end_is_endless_and_in_the_middle_is_bounded():
    assert merged("R = a @S?\nS = b @R?", "a b " * 50) == [("a b " * 50).strip()]
    rules = "M = @R\nR = '(' @R ')' | x"
    assert merged(rules, "(((x))") == ["((x))"]
    assert merged(rules, "(" * 20 + "x" + ")" * 20) == ["(" * 8 + "x" + ")" * 8]


def test_includes_are_relative_and_read_once(tmp_path):
    (tmp_path / "lists").mkdir()
    (tmp_path / "main.lg").write_text('include "lists/a.lg"\nMain = @A @B', "utf-16")
    (tmp_path / "lists/a.lg").write_bytes('include "b.lg"\r\nA = pé'.encode("cp1252"))
    (tmp_path / "lists/b.lg").write_text('include "../main.lg"\nB = só', "utf-8-sig")
    [match] = Grammar.load(tmp_path / "main.lg").locate("pé só")
    assert (match.rule, match.entities[0].label) == ("A", "main")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("", "no rules"),
        (
            "R = a\n  | @Nmae\nName = b",
            "line 2: rule R: there is no rule Nmae; did you mean 'Name'",
        ),
        ("R = a\nR = b", "line 2: rule R: R is already defined"),
        ("R = a\nb c", "line 2: expected Name ="),
        ("R = (a\n  b", "line 2: rule R: the bracket opened on line 1 needs a )"),
        ("R = a |", "an expression is missing"),
        ("R = sr.", "to match it, write '.'"),
        ("R = 'a", "a ' is not closed"),
        ("R = * a", "nothing to repeat"),
        ("R = a{3,2}", "not a repetition"),
        ("R = (?<! a) b", "there is no (?<!"),
        ("R = <V>", "the mask <V> needs a dictionary"),
        ("R = <!NB>", "cannot be negated"),
        ("R = <WORD><<(a>>", "expression '(a' is wrong"),
        ("R = [lemma=]", "not a test such as"),
        ('R = a {"R$"}', "lone $"),
        ("R = (?= $x( a $x)) a", "a variable inside a context"),
        ("list L = # nothing", "the list is empty"),
        ('include "nowhere.lg"', "line 1: the included file 'nowhere.lg' is missing"),
        ("R = a? @S\nS = (?! b) @R c", "left recursion"),
        ("R = (?! @R) a", "left recursion"),
        ("R = " + "(" * 60 + "a" + ")" * 60, "nested more than 50 deep"),
        ("R = (((a b){99}){99}){99}", "too large"),
        ("".join(f"R{n} = @R{n + 1} a\n" for n in range(300)) + "R300 = a", "nested more than"),
        ("".join(f"R{n} = @R{n + 1} @R{n + 1}\n" for n in range(40)) + "R40 = a", "too large"),
    ],
    ids=lambda value: value[:30],
)
def test_wrong_grammars_are_refused(rules, message):
    with pytest.raises(GrammarError) as error:
        Grammar.parse(rules)
    assert message in str(error.value)


PIECES = r"""a B 1 ( ) | ? * + { } {2} {X: {"o"} {"$v$"} {"$v.SET$"}
    $v( $v) $|v( $|v) (?= (?! (?<= @R @S <E>
    <WORD> <NB> < > << >> <<^a>> [ ] ' " \ ~ _ ^ $ # , = list include é""".split()


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*PIECES, " ", " ", "\n ", "\nS = ", "\nlist S = "]), max_size=9))
def test_any_text_compiles_or_is_refused(pieces):
    with contextlib.suppress(GrammarError):
        for match in Grammar.parse("R = a? " + "".join(pieces)).locate("a B 1 a"):
            assert match.text == "a B 1 a"[match.start : match.end] != ""


@pytest.mark.parametrize("rules", ["Dose = <NB> mg\nUnit = ml", "Dose = <NB> Unit\nlist Unit = ml"])
def test_a_rule_that_nothing_calls_gets_a_warning(rules):
    with pytest.warns(SettingWarning, match="line 2: rule Unit: .* no rule calls @Unit"):
        Grammar.parse(rules)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["harem", "second-harem"])
def test_the_shipped_grammars_use_all_their_rules(name):
    assert Grammar.load(name).labels


def test_a_misspelt_tag_is_an_error(tmp_path):
    (path := tmp_path / "nouns.lg").write_text("Count = [NUM|CD] [ADJE]")
    with pytest.raises(GrammarError, match="no tag 'ADJE'; did you mean 'ADJ'"):
        etiqueta.load(path)
