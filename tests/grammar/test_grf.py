import contextlib
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import GrammarError
from etiqueta.grammar import Grammar
from etiqueta.grammar.matching import joining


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
        (["<NB>", r"\ ", "h"], "2h 3 h", ["3 h"]),
        ([r"<NB>\ h+a\ \-"], "2h 3 h a- a -", ["3 h", "a -"]),
        (["<NB>", r"\ h/X"], "3 h", ["3X h"]),
        (["a+b+", "c+/X"], "a c b", ["a Xc"]),
        (["a", " ", "b"], "ab a b", ["a b"]),
        (["a", "<^>+<$>+b"], "a\na b a", ["a b"]),
        (["<!NB>", "<!TOKEN>"], "a 12 b", ["12 b"]),
        (["{^}", "<MOT>"], " \n um dois\ntrês", ["um"]),
        (["<MOT>{$}"], "um\ndois três \n\n", ["três"]),
        (["<MOT>", "$![", "{$}", "$]"], "um\ndois", ["um"]),
        ([r"<MOT><<^\(ab\)\{2\}$>>_b_"], "ab abab ABAB", ["abab", "ABAB"]),
        ([r"<<^a\{2\}>>_fb_+<<+>>_b_+<<*>>_b_+<<x|y>>_b_"], "aa AA + * x", ["aa", "+", "*"]),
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


@pytest.mark.parametrize(
    ("mask", "expected"),
    [
        ("<!SDIC>", ["casas", "casou", "a", "N"]),
        ("<!CDIC>", ["a pé"]),
        ("<casa.>", ["casas"]),
        ("<N.>", ["N"]),
        ("<+N>", ["casas"]),
        ("<casar.+V:J>", ["casou"]),
        ("<!casa.>", ["casou", "a", "pé", "N"]),
    ],
)
def test_dictionary_masks(tmp_path, mask, expected):
    lines = "casas,casa.N:fp\ncasou,casar.V+casa:J3s\na,.PREP\na pé,.ADV\nN,.X"
    (tmp_path / "d.dic").write_text(lines, "utf-8")
    grammar = Grammar.load(draw(tmp_path / "G.grf", mask), tmp_path / "d.dic")
    assert [match.text for match in grammar.locate("casas casou a pé N")] == expected


@pytest.mark.parametrize("size", [1, 5, 1000])
def test_a_text_has_one_start_and_one_end_however_it_is_batched(tmp_path, monkeypatch, size):
    monkeypatch.setattr(joining, "JOINED_CHARACTERS", size)
    grammar = Grammar.load(draw(tmp_path / "G.grf", "{^}<MOT>+<MOT>{$}"))
    texts = ["\n\n\na b\nc d\ne f\n\n\n", "", "g h i"]
    matches = Grammar.from_state(grammar.state()).locate(texts)
    assert [match.text for match in matches] == ["a", "f", "g", "i"]


def test_the_text_is_a_command_s_file_and_a_tagger_s_document(tmp_path, capsys):
    path = draw(tmp_path / "G.grf", "{^}<MOT>+<MOT>{$}")
    (tmp_path / "t.txt").write_text(text := "Ela saiu.\nEle não\n")
    main(["grammar", "locate", str(path), str(tmp_path / "t.txt"), "--to", "jsonl"])
    records = map(json.loads, capsys.readouterr().out.splitlines())
    assert [(each["line"], each["text"]) for each in records] == [(1, "Ela"), (2, "não")]
    for document in etiqueta.load(path).pipe([text, text]):
        assert [entity.text for entity in document.entities] == ["Ela", "não"]


NAME = ["<PRE>/{", "<PRE>"]


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (["sr.", *NAME, "<E>/,.PESSOA}"], ["Rui Sá/PESSOA"]),
        ([*NAME, "<E>/,.N+PESSOA}"], ["Rui Sá/PESSOA"]),
        ([*NAME, "<E>/,Rui de Sá.N+Hum+z1:ms}"], ["Rui Sá/Hum"]),
        ([*NAME, "<E>/,.N+Pr+PESSOA+INDIVIDUAL}"], ["Rui Sá/PESSOA"]),
        ([*NAME, "<E>/,.A}{", "<PRE>", "<E>/,.A}"], ["Rui Sá/A", "Faro/A"]),
        (["sr./<T>", "<E>/</T>", *NAME, "<E>/,.A}"], ["sr./T", "Rui Sá/A"]),
        (["sr./<T>", *NAME, "<E>/,.A}</T>"], ["sr. Rui Sá/T"]),
        (["sr./{", *NAME, "<E>/,.A}", "<E>/,.B}"], ["sr. Rui Sá/B"]),
        (["sr.", *NAME, "<E>/,.N", "<E>/+", "<E>/Hum", "<E>/}"], ["Rui Sá/Hum"]),
        (["$|c(", "sr./Hum", "$|c)", *NAME, "<E>/,.$c$}"], ["Rui Sá/Hum"]),
        (["$c(", "sr", "$c)", ".", *NAME, "<E>/,.$c$}"], ["Rui Sá/G"]),
        (["sr.", "$n(", "<PRE> <PRE>", "$n)", "<E>/{$n$,.A}"], ["Rui Sá/A"]),
        (["sr.", "Rui", "<E>/,.N+PESSOA"], ["sr. Rui/PESSOA"]),
    ],
)
def test_each_pair_of_braces_is_an_entity(tmp_path, contents, expected):
    path = draw(tmp_path / "G.grf", *contents)
    text = "o sr. Rui Sá Faro"
    [match] = Grammar.load(path).locate(text)
    assert [f"{each.text}/{each.label}" for each in match.entities] == expected
    etiqueta.load(path).save(tmp_path / "m.safetensors")
    document = etiqueta.load(tmp_path / "m.safetensors")(text)
    assert [f"{each.text}/{each.label}" for each in document.entities] == expected


def test_a_model_from_before_lexical_tags_keeps_the_tips_that_it_learned_from(tmp_path):
    state = Grammar.load(draw(tmp_path / "G.grf", "sr.", *NAME, "<E>/,.N+PESSOA}")).state()
    del state["reads_braces"], state["alphabet"]["compounds"], state["alphabet"]["edges"]
    [match] = Grammar.from_state(state).locate("o sr. Rui Sá")
    assert match.marks == ((2, 12, "N"),)


def test_a_call_has_no_output(tmp_path):
    draw(tmp_path / "Name.grf", "a")
    grammar = Grammar.load(draw(tmp_path / "G.grf", ":Name+b/X"))
    assert [match.merged for match in grammar.locate("a b")] == ["a", "Xb"]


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
        ("a/$[1,2]$", "the repetition $[1,2]$ is not supported"),
        ("<<a>>_x_", "no filter option _x_"),
        (r"<<\(a\)\1>>_b_", r"\1 is not supported"),
        ("<.>", "is not a lexical mask"),
        ("{STOP}", "{STOP} is not supported"),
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
