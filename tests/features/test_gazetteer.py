import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.errors import DataError
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.formats.name_lists import read_names
from etiqueta.sources.gazetteer import GazetteerMatches, GazetteerOptions, NameTrie


def frame_of(*sentences, **columns):
    return Frame.from_sentences({"word": [each.split() for each in sentences], **columns})


@pytest.fixture
def listed(tmp_path):
    def build(content, **options):
        path = tmp_path / "names.csv"
        path.write_text(content, encoding="utf-8")
        source = GazetteerMatches.fit(GazetteerOptions([path], **options), None, None)
        return GazetteerMatches.from_state(source.state())

    return build


def labels(source, *sentences, **columns):
    return " ".join(source.compute(frame_of(*sentences, **columns))[""].strings())


def scan(names, sentences):
    found, offset = [], 0
    for sentence in sentences:
        at = 0
        while at < len(sentence):
            fitting = [name for name in names if sentence[at : at + len(name)] == name]
            if name := max(fitting, key=len, default=None):
                found.append((offset + at, offset + at + len(name), names.index(name)))
            at += len(name) if name else 1
        offset += len(sentence)
    return found


@given(
    st.lists(st.lists(st.sampled_from("xyz"), min_size=1, max_size=4), max_size=8),
    st.lists(st.lists(st.sampled_from("xyzw"), max_size=14), max_size=4),
)
def test_the_trie_finds_what_a_plain_scan_finds(names, sentences):
    trie = NameTrie.of([" ".join(name) for name in names], torch.arange(len(names)))
    matches = trie.find(Frame.from_sentences({"word": sentences}))
    assert list(zip(*(each.tolist() for each in matches), strict=True)) == scan(names, sentences)


@pytest.mark.parametrize("name", ["Banco do Brasil", "Banco de o Brasil", "BANCO DO BRASIL"])
def test_a_name_matches_with_contractions_whole_or_split(listed, name):
    source = listed(f"{name};ORG\nBrasil;LOC\n")
    assert labels(source, "o Banco do Brasil") == "O B-ORG I-ORG I-ORG"
    assert labels(source, "o Banco de o Brasil") == "O B-ORG I-ORG I-ORG I-ORG"


def test_a_name_matches_whole_words_however_they_are_divided(listed):
    source = listed("Coca-Cola,ORG\nGuiné,LOC\nBissau,LOC\n")
    assert labels(source, "Coca-Cola Coca - Cola") == "B-ORG B-ORG I-ORG I-ORG"
    assert labels(source, "Guiné-Bissau") == "O"


def test_a_capital_is_needed_only_where_the_list_has_one(listed):
    content = "Rio,LOC\ngripe,DOENÇA\n"
    assert labels(listed(content), "rio RIO gripe Gripe") == "O B-LOC B-DOENÇA B-DOENÇA"
    assert labels(listed(content, ignore_case=True), "rio") == "B-LOC"


def test_priority_settles_a_name_of_two_categories(listed):
    content = "Braga,LOC\nBraga,PER\n"
    assert labels(listed(content), "Braga") == "B-LOC"
    assert labels(listed(content, priority=["ORG", "PER"]), "Braga") == "B-PER"


def test_single_words_are_looked_up_only_where_asked(listed):
    source = listed("Marcos Borges,PER\n", single_words=True, where={"pos": ["NPROP"]})
    assert labels(source, "Borges Marcos", pos=[["NPROP", "N"]]) == "B-PER O"


def test_a_learned_gazetteer_hides_each_sentence_from_itself():
    frame = frame_of("Ana viu Faro", "Rui viu Faro")
    gold = Column.of(["B-PER", "O", "B-LOC"] * 2)
    source = GazetteerMatches.fit(GazetteerOptions(folds=2), frame, gold)
    assert source.compute(frame)[""].strings() == gold.strings()
    assert source.compute_for_training(frame, gold)["category"].strings() == ["O", "O", "LOC"] * 2


def test_a_learned_name_takes_its_commonest_category():
    frame = frame_of("Faro", "Faro", "Faro")
    source = GazetteerMatches.fit(GazetteerOptions(), frame, Column.of(["B-ORG", "B-LOC", "B-LOC"]))
    assert labels(source, "Faro") == "B-LOC"


@pytest.mark.parametrize(
    ("file", "content", "category", "expected"),
    [
        ("local.txt", "Faro\n\n Évora \n", None, [("Faro", "LOCAL"), ("Évora", "LOCAL")]),
        ("a.txt", "Silva, Ana\nSá, Rui\n", "PER", [("Silva, Ana", "PER"), ("Sá, Rui", "PER")]),
        ("a.txt", "Faro\tLOC\nSá, Rui\tPER\n", None, [("Faro", "LOC"), ("Sá, Rui", "PER")]),
        ("a.csv", "id;Tipo;Nome\n1;LOC;Faro\n", None, [("Faro", "LOC")]),
        ("a.csv", 'name,category\n"Sá, Rui",PER\n', None, [("Sá, Rui", "PER")]),
        ("a.csv", "Lugares;;\n# 2020\n\nid;Tipo;Nome\n1;LOC;Faro\n", None, [("Faro", "LOC")]),
        ("a.csv", "uf,nome\nSP,Santos\n", "LOC", [("Santos", "LOC")]),
        ("org.txt", "Galp\nSá, Lda\nEDP\n", None, [(n, "ORG") for n in ("Galp", "Sá, Lda", "EDP")]),
    ],
)
def test_lists_are_read_as_people_keep_them(tmp_path, file, content, category, expected):
    (tmp_path / file).write_text(content, encoding="cp1252")
    assert list(zip(*read_names(tmp_path / file, category), strict=True)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no names"),
        ("nome;tipo\n", "no names"),
        ("Faro;LOC\nBeja;LOC\nRui\n", ":3: the row has no category"),
        ("Faro;LOC\n;LOC\n", ":2: the row has no name"),
        ("".join(f"{number};Rua {number}\n" for number in range(600)), ":501: over 500 categories"),
        ("a" * 2000, ":1: a name has at most"),
    ],
    ids=["empty", "header", "category", "name", "columns", "long"],
)
def test_a_bad_list_is_refused_with_its_line(listed, content, message):
    with pytest.raises(DataError, match=message):
        listed(content)
