"""Dictionaries as Unitex compiles them, against the same entries as text."""

import contextlib
import gzip
import pickle
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import etiqueta
from etiqueta.errors import DataError
from etiqueta.grammar import Dictionary, Grammar

# Each form, its line of the .inf file, and the same readings as a .dic file has them.
ROWS = [
    ("casa", ".N:fs,0r.V:P3s", [",.N:fs", ",casar.V:P3s"]),
    ("casas", "1.N:fp", [",casa.N:fp"]),
    ("é", "1ser.V:P3s", [",ser.V:P3s"]),
    ("rio", ".N:ms", [",.N:ms"]),
    ("Rio", ".N+Pr:ms", [",.N+Pr:ms"]),
    ("Rio de Janeiro", ".N+Pr:ms", [",.N+Pr:ms"]),
    ("casas de banho", "1 0 0.N:fp", [",casa de banho.N:fp"]),
    ("couves-flores", "1-2.N:fp", [",couve-flor.N:fp"]),
    ("casá-lo", "_4ar.V+PRO:W", [",casar.V+PRO:W"]),
    ("d’água", ".A", [",.A"]),
    ("sr.", "2enhor.ABREV", [",senhor.ABREV"]),
    ("tri", r"3\3\,\5.NUM", [r",3\,5.NUM"]),
    ("%", ".SIMB", [",.SIMB"]),
]
TEXT = (
    "O Sr. casa 3 casas de banho no RIO DE JANEIRO\né casá-lo, casá - lo, couves-flores d'água 5%"
)
LAYOUTS = {"older": None, "newer": (1, 3, 3, 3), "mixed": (0, 0, 1, 2)}


def number(value, code):
    if code < 3:
        return value.to_bytes(code + 2)
    if value < 128:
        return bytes([value])
    rest = (value >> 5).to_bytes(4, "little").rstrip(b"\0")
    return bytes([len(rest) + 3 << 5 | value & 31]) + rest


def compress(path, layout="newer", encoding="utf-8"):
    """`ROWS` as a tree of letters, written as the Unitex manual and its Compress do."""
    lines = list(dict.fromkeys(line for _, line, _ in ROWS))
    finals = {form: lines.index(line) for form, line, _ in ROWS}
    prefixes = sorted({form[:n] for form in finals for n in range(len(form) + 1)})
    states, line_code, character_code, offset_code = LAYOUTS[layout] or (0, 1, 0, 1)

    def state(prefix, offsets):
        following = [each for each in prefixes if each and each[:-1] == prefix]
        is_final = prefix in finals
        head = number(2 * len(following) + is_final, 3)
        data = head if states else number(len(following) + 0x8000 * (not is_final), 0)
        data += number(finals[prefix], line_code) if is_final else b""
        for each in following:
            data += number(ord(each[-1]), character_code)
            data += number(offsets.get(each, 0), offset_code)
        return data

    header = 4 if layout == "older" else 9
    order = prefixes if layout == "older" else prefixes[::-1]
    offsets, size = {}, header
    for prefix in order:
        offsets[prefix] = size
        size += len(state(prefix, offsets))
    start = (
        size.to_bytes(4) if header == 4 else bytes([1, *LAYOUTS[layout]]) + number(offsets[""], 2)
    )
    path.write_bytes(start + b"".join(state(prefix, offsets) for prefix in order))
    inf = "".join(f"{line}\r\n" for line in [f"{len(lines):010}", *lines])
    path.with_suffix(".inf").write_bytes(inf.encode(encoding))
    return path


@pytest.fixture
def listed(tmp_path):
    lines = [form.replace(".", r"\.") + rest for form, _, rests in ROWS for rest in rests]
    (tmp_path / "d.dic").write_text("\n".join(lines), "utf-8")
    return tmp_path / "d.dic"


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entries_are_those_of_the_text_file(tmp_path, listed, layout, encoding):
    compiled = Dictionary.load(compress(tmp_path / "d.bin", layout, encoding))
    text = Dictionary.load(listed)
    forms = [form.replace("’", "'") for form, _, _ in ROWS]
    assert all(map(compiled.entries, forms))
    for form in forms:
        for word in (form, form.upper(), form.lower(), form[:-1], form + "s"):
            assert sorted(compiled.entries(word)) == sorted(text.entries(word))
    assert sorted(compiled.phrases()) == sorted(text.phrases()) != []


@pytest.mark.parametrize(
    ("mask", "expected"),
    [
        ("<N+Pr>", ["RIO DE JANEIRO"]),
        ("<casar>", ["casa", "casá-lo"]),
        ("<N:fp>", ["casas de banho", "couves-flores"]),
        ("<casa de banho.>", ["casas de banho"]),
        ("<V+PRO> ','", ["casá-lo,"]),
        ("<CDIC><<^.?.?.$>>", ["Sr.", "%"]),
        ("<SDIC>", ["casa", "casas", "RIO", "é"]),
        ("<A>", ["d'água"]),
        ("<!DIC><<^.$>>", ["O", "d"]),
    ],
)
def test_masks_before_and_after_the_files_are_gone(tmp_path, listed, mask, expected):
    grammars = [
        Grammar.parse(f"R = {mask}", each) for each in (listed, compress(tmp_path / "d.bin"))
    ]
    for path in tmp_path.iterdir():
        path.unlink()
    for grammar in [*grammars, pickle.loads(pickle.dumps(grammars[1]))]:
        assert [match.text for match in grammar.locate(TEXT)] == expected


def test_compiled_and_text_dictionaries_add_up_and_the_inf_names_the_pair(tmp_path):
    (tmp_path / "more.dic").write_text("casa,.X\ncasa nova,.X")
    paths = [compress(tmp_path / "d.bin"), tmp_path / "d.inf", tmp_path / "more.dic"]
    assert [entry.codes[0] for entry in Dictionary.load(paths).entries("casa")] == ["X", "N", "V"]
    grammar = Grammar.from_state(Grammar.parse("R = <CDIC>", paths).state())
    assert [match.text for match in grammar.locate("casa nova, casá-lo")] == [
        "casa nova",
        "casá-lo",
    ]


def test_a_trained_model_keeps_the_dictionary(tmp_path):
    path = compress(tmp_path / "d.bin")
    recipe = tmp_path / "recipe.yaml"
    recipe.write_text(
        "task: pos\ncolumns:\n  dela: {kind: dictionary, dictionaries: [d.bin]}\n"
        "  tip: {kind: grammar, rules: 'R = <V+PRO>', dictionaries: [d.bin]}\n"
        "model: {family: crf, epochs: 30, templates: [dela_0, dela.compound_0, tip_0]}"
    )
    corpus = [
        [("rio", "N"), ("é", "V"), ("x", "X")],
        [("Rio", "B"), ("de", "I"), ("Janeiro", "I")],
        [("casá-lo", "C")],
    ]
    quiet = {"enable_progress_bar": False}
    etiqueta.train(recipe, corpus * 5, device="cpu", trainer=quiet).save(tmp_path / "m.safetensors")
    path.unlink()
    path.with_suffix(".inf").unlink()
    tagger = etiqueta.load(tmp_path / "m.safetensors", "cpu")
    words = [["casas", "É", "y"], ["casas", "de", "banho"], ["CASÁ-LO"]]
    assert tagger.tag_batch(words) == [["N", "V", "X"], ["B", "I", "I"], ["C"]]


@pytest.mark.parametrize(
    ("suffix", "change", "message"),
    [
        (".bin", lambda data: data[:-3], r"d\.bin: is cut short"),
        (".bin", lambda data: b"casa,.N:fs\n", r"d\.bin: is not a dictionary compiled"),
        (".bin", lambda data: b"\2" + data[1:], r"\.bin2 layout"),
        (".bin", lambda data: bytes.fromhex("0000000b 8001 0061 000004"), "has a loop"),
        (".bin", lambda data: bytes.fromhex("00000006 8000"), "no entries"),
        (".inf", lambda data: data.replace(b"1.N:fp", b"1"), r"d\.inf:3: expected codes"),
        (".inf", lambda data: data.replace(b"1.N:fp", b"__1.N"), r"d\.inf:3: .*Semitic"),
        (".inf", lambda data: data[:30], r"d\.inf:1: announces 12 lines but has 2"),
        (".inf", lambda data: b"1\n.N\n", r"d\.inf: has 1 lines of codes, and d\.bin needs 12"),
        (".inf", None, r"needs d\.inf beside it"),
        (".bin", None, r"d\.bin: cannot be read"),
    ],
)
@pytest.mark.parametrize("layout", ["older", "newer"])
def test_bad_files(tmp_path, layout, suffix, change, message):
    path = compress(tmp_path / "d.bin", layout).with_suffix(suffix)
    path.write_bytes(change(path.read_bytes())) if change else path.unlink()
    with pytest.raises(DataError, match=message):
        Dictionary.load(tmp_path / "d.bin")


def test_priorities_are_refused_where_they_would_matter(tmp_path, listed):
    path = compress(tmp_path / "d-.bin")
    assert Dictionary.load(path).entries("casa")
    with pytest.raises(DataError, match=r"d-\.bin: the - that ends its name"):
        Dictionary.load([listed, path])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(LAYOUTS)), st.integers(0, 10_000), st.integers(0, 255))
def test_a_changed_byte_is_refused_on_loading_or_never(tmp_path, layout, place, byte):
    data = bytearray(compress(path := tmp_path / "d.bin", layout).read_bytes())
    data[place % len(data)] = byte
    path.write_bytes(data)
    dictionary = None
    with contextlib.suppress(DataError):
        dictionary = Dictionary.load(path)
    if dictionary:
        assert all(m.text in TEXT for m in Grammar.parse("R = <DIC>", dictionary).locate(TEXT))


def test_the_real_older_file_has_the_lines_of_its_text_file(shared):
    folder = shared / "unitex/dictionaries"
    compiled = Dictionary.load(folder / "DELAF_PB.bin")
    data = gzip.decompress((folder / "DELAF_PB.dic.gz").read_bytes())
    for line in data.decode("utf-16" if data[:1] == b"\xff" else "utf-8").splitlines()[::200]:
        form, lemma, codes, *inflections = re.split("[,.:]", line)
        reading = (form, lemma or form, tuple(codes.split("+")))
        found = {each for e in compiled.entries(form) if e[:3] == reading for each in e.inflections}
        assert found >= set(inflections) and reading in [e[:3] for e in compiled.entries(form)]


def test_the_real_newer_file(shared):
    grammar = Grammar.parse("R = <dizer.V>", shared / "unitex/dictionaries/DELAF_PB_2018.bin")
    matches = grammar.locate("Disse-lhe que o diria, e dir-me-á o que fez.")
    assert [match.text for match in matches] == ["Disse-lhe", "diria", "dir-me-á"]
