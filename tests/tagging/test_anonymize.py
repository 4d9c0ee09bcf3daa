import gzip
import io
import json
import sys

import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import EtiquetaError
from etiqueta.tagging.anonymizing import IDENTIFIERS
from tests.evaluation.lookup import lookup_tagger

EXAMPLES = {
    "CPF": "|529.982.247-25|; CPF nº |52998224725|; |529982247-25|",
    "CNPJ": "|12.345.678/0001-95|; |12.ABC.345/01DE-35|; CNPJ: |12ABC34501DE35|",
    "PROCESSO": "|0001234-56.2020.8.26.0100|; processo n. |00012345620208260100|",
    "CEP": "|01310-100|; |01.310-100|; CEP: |01310100|; |1000-001| Lisboa",
    "NIF": "NIF |123 456 789|; contribuinte n.º |123456789|; |PT501964843|",
    "TELEFONE": "|(11) 98765-4321|; |+55 21 3456-7890|; |+351 912 345 678|; tel. |213456789|",
    "EMAIL": "|rita.lopes+x@tj-sp.jus.br|; |a_b1@gmail.com|.",
    "PLACA": "|ABC-1234|; |BRA2E19|; |AA-12-BB|; placa |ABC1234|",
}


@pytest.fixture(scope="module")
def identifiers():
    return etiqueta.load("identifiers")


@pytest.mark.parametrize("label", EXAMPLES)
def test_identifiers_are_found(identifiers, label):
    found = identifiers(EXAMPLES[label].replace("|", "")).entities
    assert [(span.text, span.label) for span in found] == [
        (text, label) for text in EXAMPLES[label].split("|")[1::2]
    ]


def test_other_numbers_are_no_identifiers(identifiers):
    text = "Lei 8.666/93, 1998-2002, R$ 1.234.567,89, 12/03/2020, ISO-9001, 123.456.789 votos."
    assert not identifiers(text).entities
    assert {label[2:] for label in identifiers.labels[1:]} == IDENTIFIERS == EXAMPLES.keys()


@pytest.fixture(scope="module")
def known():
    """Finds two people only when they are named in full, and in this case."""
    tags = lookup_tagger({"lopes": "PROPN"}, "NOUN", "pos")
    nlp = etiqueta.Pipeline([tags, lookup_tagger({"Faro": "B-LOCAL"})])
    people = ["Dra. Rosa da Conceição Lopes", "Rui Lopes", "Diretor-Geral da Saúde"]
    return nlp.with_rules({"PESSOA": people})


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ("Rosa saiu", "[PESSOA_1] saiu"),
        ("ROSA DA CONCEICAO\tsaiu", "[PESSOA_1]\tsaiu"),
        ("a rosa de rosa lopes", "a [PESSOA_1]"),
        ("uma rosa, Rosana e a Dra. Eva", "uma rosa, Rosana e a Dra. Eva"),
        ("Lopes, ou lopes", "[PESSOA_3], ou [PESSOA_3]"),
        ("Rui e Rosa, Rui Rosa", "[PESSOA_2] e [PESSOA_1], [PESSOA_2] [PESSOA_1]"),
        ("o Diretor-Geral da Saúde quer Saúde", "o [PESSOA_3] quer Saúde"),
        ("529.982.247-25 é o CPF 52998224725; 52998224725", "[CPF_1] é o CPF [CPF_1]; [CPF_1]"),
    ],
)
def test_a_name_is_replaced_where_it_recurs(known, later, expected):
    opening = " A {}  viu {} em Faro.\r\n\r\n"
    text = opening.format("Dra. Rosa da Conceição Lopes", "Rui Lopes") + later
    assert known.anonymize(text) == opening.format("[PESSOA_1]", "[PESSOA_2]") + expected


def test_categories_mapping_and_placeholders_that_are_there_already(known):
    mapping, text = {}, "[LOCAL_1]: Rui Lopes, de Faro (FARO)."
    result = known.anonymize(text, categories=["LOCAL"], mapping=mapping)
    assert result == "[LOCAL_1]: Rui Lopes, de [LOCAL_2] ([LOCAL_2])."
    assert mapping == {"[LOCAL_2]": ["Faro", "FARO"]}


def test_the_threshold_follows_the_marginals(pipeline):
    words = "Ontem Xisto viu Helena em Quixadá".split()
    table = pipeline.taggers["entities"].marginals(words).to_pandas()
    chances = table["B-PESSOA"] + table["I-PESSOA"]
    plain = pipeline.taggers["entities"].tag(words)
    kept = set()
    for threshold in (1e-6, 0.01, 0.2, 0.9):
        result = pipeline.anonymize(" ".join(words), threshold=threshold)
        for word, label in zip(words, plain, strict=True):
            is_person = chances[word] >= threshold or ("PESSOA" in label and threshold <= 0.5)
            assert (word not in result.split()) == is_person
        kept.add(result)
    assert len(kept) > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"categories": ["PESOA"]}, "did you mean 'PESSOA'"),
        ({"categories": []}, "no category was chosen"),
        ({"threshold": 0}, "above 0"),
    ],
)
def test_wrong_options(known, options, message):
    with pytest.raises(EtiquetaError, match=message):
        known.anonymize("Rui", **options)


def test_a_model_that_knows_no_people_says_so(trained):
    with pytest.raises(EtiquetaError, match="no category for people"):
        trained("pos-hmm").anonymize("Rui Lopes")


@pytest.fixture
def anonymize(model_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["anonymize", "-m", str(model_file), "--categories=CPF", *words])


def test_standard_input_goes_to_standard_output(anonymize, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"CPF  529.982.247-25")))
    assert anonymize() == 0
    printed = capsys.readouterr()
    assert printed.out == "CPF  [CPF_1]"
    assert "review" in printed.err
    assert not list(tmp_path.iterdir())


def test_a_folder_keeps_its_names_and_every_other_byte(anonymize, tmp_path):
    def contents(number):
        text = f"Ação\r\n\r\n  nº {number}\r"
        return {
            "a.txt": text.encode("cp1252"),
            "b/a.txt": text.encode("utf-16"),
            "b/c.txt": text.encode("utf-8-sig"),
            "d.txt.gz": gzip.compress(text.encode(), mtime=0),
            "empty.txt": b"",
        }

    (tmp_path / "in" / "b").mkdir(parents=True)
    for name, content in contents("529.982.247-25").items():
        (tmp_path / "in" / name).write_bytes(content)
    assert anonymize("in", "-o", "out", "--mapping", "map.json") == 0
    expected = contents("[CPF_1]")
    assert {name: (tmp_path / "out" / name).read_bytes() for name in expected} == expected
    mapping = json.loads((tmp_path / "map.json").read_text("utf-8"))
    assert mapping["in/a.txt"] == {"[CPF_1]": ["529.982.247-25"]}
    assert (tmp_path / "map.json").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in", "give -o FOLDER"),
        ("in -o in", "is there already"),
        ("in -o out --mapping map.json", "b.pdf: is a PDF"),
        ("in -o out --mapping out/map.json", "keep it out of the output"),
        ("in/a.txt -o in/a.txt", "both read and written"),
        ("in/a.txt --mapping in/a.txt", "both read and written"),
    ],
)
def test_a_refusal_writes_nothing(anonymize, tmp_path, capsys, words, message):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.txt").write_text("529.982.247-25")
    (tmp_path / "in" / "b.pdf").write_text("%PDF-1.4")
    assert anonymize(*words.split()) == 1
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.txt", "b.pdf", "in"]
    assert (tmp_path / "in" / "a.txt").read_text() == "529.982.247-25"
