import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from etiqueta.errors import GrammarError
from etiqueta.grammar import Grammar


def draw(path, *contents, header="#Unigraph", encoding="utf-8"):
    """A graph of boxes in a row, and a comment box."""
    rows = ['"<E>" 0 0 1 2 ', '"" 9 9 0 ']
    for number, content in enumerate(contents, 2):
        rows.append(f'"{content}" {number} 5 1 {number + 1 if number <= len(contents) else 1} ')
    rows.append('"a comment: <unclosed :Missing $<" 1 1 0 ')
    path.parent.mkdir(exist_ok=True)
    lines = [header, "SIZE 1188 840", "FONT Times New Roman:  10", "#", str(len(rows)), *rows]
    path.write_bytes("\r\n".join(lines).encode(encoding))
    return path


@pytest.mark.parametrize("header", ["#Unigraph", "#FSGraph 4.0"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_headers_and_encodings(tmp_path, header, encoding):
    path = draw(tmp_path / "G.grf", "pé+mão direita", header=header, encoding=encoding)
    assert [m.text for m in Grammar.load(path).locate("Pé e mão direita")] == ["Pé", "mão direita"]


@pytest.mark.parametrize(
    ("contents", "text", "expected"),
    [
        (["o", "<FIRST>/[X]"], "o Rui", ["o [X]Rui"]),
        (["o", "<E>/[X]", "<PRE>"], "o Rui", ["o[X] Rui"]),
        ([r"\"de\""], "De de", ["de"]),
        ([r"\\\"", "<MOT>"], 'um "dois', ['"dois']),
        ([r"1\+1+\/+\<+\:+\#"], "1 + 1 / < : #", ["1 + 1", "/", "<", ":", "#"]),
        (["<NB>#h"], "2h 3 h", ["2h"]),
        (["<NB>", r"\" \"", "h"], "2h 3 h", ["3 h"]),
        (["<NB><<^..$>>"], "1995", ["95"]),
        (["<MOT><<^a+b/?>>+c"], "aab c d", ["aab", "c"]),
        (["{S}", "<MOT>"], "um dois", ["um"]),
        (["<MOT>", "$![", "<MOT>", "$[", "x", "$]", "$]"], "a b x", ["b", "x"]),
        (["o", "$*", "<MOT>"], "o mar", ["mar"]),
        (["$a(", "<MOT>", "$a)", "!/$a$"], "sim !", ["sim sim!"]),
        (["“", "a"], "“a”", ["“a"]),
        (["ac\u0327a\u0303o"], "ação", ["ação"]),
    ],
)
def test_box_contents(tmp_path, contents, text, expected):
    grammar = Grammar.load(draw(tmp_path / "G.grf", *contents))
    assert [match.merged for match in grammar.locate(text)] == expected


def test_subgraphs_are_found_beside_their_caller_and_from_the_notation(tmp_path):
    draw(tmp_path / "Main.grf", ":Name+:sub:Name")
    draw(tmp_path / "Name.grf", "a")
    draw(tmp_path / "sub/Name.grf", ":other")
    draw(tmp_path / "sub/Other.grf", "b/B")
    (tmp_path / "top.lg").write_text('Top = @Main c\ninclude "Main.grf"')
    grammar = Grammar.load(tmp_path / "top.lg")
    assert [(m.text, m.rule) for m in grammar.locate("a c b c")] == [
        ("a c", "Main"),
        ("b c", "Other"),
    ]


def test_boxes_and_edges_are_kept_for_drawing(tmp_path):
    graph = Grammar.load(draw(tmp_path / "G.grf", "a+b/X", "c")).graphs["G"]
    assert graph.edges == [(0, 2), (2, 3), (3, 1)]
    assert (graph.boxes[2].label, graph.boxes[2].output, graph.boxes[2].position) == (
        "a+b",
        "X",
        (2, 5),
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (":Nowhere", "the subgraph Nowhere is missing"),
        (":G", "left recursion: G > G"),
        ("::Shared", "repository is not supported"),
        ("$<", "morphological mode ($<) is not supported"),
        ("a/${2}$", "the weight ${2}$ is not supported"),
        ("a/$x.LEMMA$", "$x.LEMMA$ is not supported"),
        ("<TDIC>", "<TDIC> (tagged tokens) is not supported"),
        ("{a,a.N}", "tagged token"),
        ("<MOT", "a < is not closed"),
        ("<MOT><<a", "a << is not closed"),
        ("a++b", "empty line"),
        ("$[", "not closed on every path"),
        ("$]", "not open"),
    ],
)
def test_refusals_name_the_file_the_box_and_the_construct(tmp_path, content, cause):
    with pytest.raises(GrammarError) as error:
        Grammar.load(draw(tmp_path / "G.grf", content))
    assert str(error.value).startswith(f"{tmp_path / 'G.grf'}:8: box 2: ")
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("#Unigraph", "", "is not a graph"),
        ("\n4\n", "\n5\n", "announces 5 boxes but has 4"),
        ("5 1 1 ", "5 1 7 ", "leads to box 7"),
        ("5 1 1 ", "5 2 1 ", 'expected "content" x y'),
        ("5 1 1 ", "5 0 ", "no path leads"),
    ],
)
def test_damaged_files(tmp_path, old, new, cause):
    path = draw(tmp_path / "G.grf", "a")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(GrammarError, match=cause):
        Grammar.load(path)


PIECES = r'a 1 + / \ " \" < > << >> <E> <MOT> : :G # { } $ $* $[ $![ $] $x( $x) $x$ _f_ .'.split()


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.lists(st.sampled_from([*PIECES, " "]), max_size=3).map("".join), max_size=3))
def test_any_content_compiles_or_is_refused(tmp_path, contents):
    with contextlib.suppress(GrammarError):
        for match in Grammar.load(draw(tmp_path / "G.grf", "a", *contents)).locate("a a 1 a"):
            assert match.text == "a a 1 a"[match.start : match.end] != ""
