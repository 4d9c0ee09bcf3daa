import contextlib
import gzip
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from etiqueta.errors import DataError
from etiqueta.grammar import Dictionary, Grammar

# Invented words, so that nothing but the dictionary can know them.
ENTRIES = """\
blicou,blicar.V:J3s
blicam,blicar.V:P3p
blica,blicar.V:P3s:Y2s
blica,.N:fs
zu,blicar.V:J1s / an irregular form
Tovar,.N+Pr:ms
tovar,.V:W

/ a comment
fruz=mel,.N+Conc:ms
s\\.a\\.,sociedade\\, anónima.SIGL
"""
TEXT = "Tovar blicou tovar blicam blica zu fruz mel fruz-mel fruz - mel s.a. gaz"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "d.dic").write_text(ENTRIES, "utf-8")
    return tmp_path / "d.dic"


@pytest.mark.parametrize(
    ("mask", "expected"),
    [
        ("<blicar.V>", "blicou|blicam|blica|zu"),
        ("<blicar>", "blicou|blicam|blica|zu"),
        ("<blica>", "blica"),
        ("<V:J3s>", "blicou"),
        ("<V:J:p>", "blicou|blicam|zu"),
        ("<V:Y3>", ""),
        ("<zu,blicar.V>", "zu"),
        ("<N+Pr>", "Tovar"),
        ("<.N~Pr>", "blica|fruz mel|fruz-mel"),
        ("<N><<->>", "fruz-mel"),
        ("<SIGL>", "s.a."),
        ("<CDIC>", "fruz mel|fruz-mel|s.a."),
        ("<SDIC>", "Tovar|blicou|tovar|blicam|blica|zu"),
        ("<!DIC><<z$>>", "fruz|fruz|fruz|gaz"),
        ("<!N><<^[btg]>>", "blicou|tovar|blicam|gaz"),
    ],
)
def test_masks_before_and_after_the_file_is_gone(path, mask, expected):
    grammar = Grammar.parse(f"R = {mask}", path)
    before = grammar.locate(TEXT)
    path.unlink()
    assert "|".join(match.text for match in before) == expected
    assert Grammar.from_state(json.loads(json.dumps(grammar.state()))).locate(TEXT) == before


def test_a_grammar_keeps_only_the_entries_that_its_masks_can_match(path):
    kept = json.dumps(Grammar.parse("R = <N+Pr>", path).state())
    assert "Tovar" in kept
    assert "blic" not in kept


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_encodings_line_ends_and_gzip(tmp_path, path, encoding):
    (tmp_path / "e.dic.gz").write_bytes(
        gzip.compress(ENTRIES.replace("\n", " \r\n").encode(encoding))
    )
    dictionary = Dictionary.load(tmp_path / "e.dic.gz")
    assert dictionary.state() == Dictionary.load(path).state()
    assert dictionary.entries("S.A.") == [("s.a.", "sociedade, anónima", ("SIGL",), ())]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,.N\nb.N\n", r"d\.dic:2: expected form,lemma"),
        ("a,b\n", ":1: expected"),
        ("\n", "no entries"),
    ],
)
def test_bad_files(path, content, message):
    path.write_text(content)
    with pytest.raises(DataError, match=message):
        Dictionary.load(path)


fresh = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
words = st.text("abAã", min_size=1, max_size=3)


@fresh
@given(st.lists(st.tuples(words, words, st.sampled_from("NV")), min_size=1), st.lists(words))
def test_lines_and_paradigms_both_find_what_a_scan_finds(path, rows, unlisted):
    path.write_text("".join(f"{form},{lemma}.{code}\n" for form, lemma, code in rows), "utf-8")
    dictionary = Dictionary.load(path)
    packed = Dictionary.from_state(dictionary.packed().state())
    for word in [*unlisted, *(form.upper() for form, _, _ in rows), *(row[0] for row in rows)]:
        expected = {
            (form, lemma, (code,), ())
            for form, lemma, code in rows
            if len(form) == len(word)
            and all(w in (f, f.upper()) for f, w in zip(form, word, strict=True))
        }
        assert set(dictionary.entries(word)) == set(packed.entries(word)) == expected


@settings(fresh, max_examples=100)
@given(st.text("aN,.\\/+:= -\n", max_size=8), st.text("aN,.\\/+:= -\n", max_size=4))
def test_any_file_loads_or_is_refused(path, start, end):
    path.write_text(f"{start},.N{end}")
    with contextlib.suppress(DataError):
        dictionary = Dictionary.load(path)
        assert set(dictionary.packed().entries("a")) == set(dictionary.entries("a"))
        Grammar.parse("R = <DIC>", dictionary).locate("a - a")
