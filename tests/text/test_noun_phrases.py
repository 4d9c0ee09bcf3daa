import pytest

from etiqueta import Document
from etiqueta.formats import read_documents
from etiqueta.text.noun_phrases import add_noun_phrases


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        (
            "em/ADP/3/case a/DET/3/det casa/NOUN/0/root de/ADP/5/case Ana/PROPN/3/nmod",
            ["a casa de Ana"],
        ),
        ("pão/NOUN/0/root e/CCONJ/3/cc vinho/NOUN/1/conj", ["pão", "vinho"]),
        ("só/ADV/2/advmod vinho/NOUN/0/root bem/ADV/4/advmod frio/ADJ/2/amod", ["vinho bem frio"]),
        ("fã/NOUN/0/root de/ADP/4/case «/PUNCT/4/punct jazz/NOUN/1/nmod", ["fã", "jazz"]),
        (
            "gente/NOUN/0/root que/PRON/4/nsubj/PronType=Rel "
            "me/PRON/4/obj/Case=Acc vê/VERB/1/acl:relcl",
            ["gente"],
        ),
    ],
)
def test_the_definition(tree, expected):
    rows = [[*word.split("/"), "_"] for word in tree.split()]
    names = ("word", "pos", "head", "deprel", "feats")
    document = Document.from_columns(
        {name: [row[at] for row in rows] for at, name in enumerate(names)}, [len(rows)]
    )
    add_noun_phrases(document)
    assert [span.text for span in document.noun_phrases] == expected


def test_bosque_gives_the_reference_corpus(shared):
    derived = []
    for document in read_documents(shared / "corpora/bosque/pt_bosque-ud-dev.conllu"):
        add_noun_phrases(document)
        derived += document.columns["noun_phrases"]
    reference = read_documents(shared / "corpora/bosque-np/dev.conll")
    assert derived == [label for document in reference for label in document.columns["label"]]
