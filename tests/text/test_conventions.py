import pytest

from etiqueta.formats import read_documents
from etiqueta.text.document import Document
from etiqueta.text.tokenizer import Tokenizer


def corpus(*sentences):
    rows = [sentence.split() for sentence in sentences]
    forms = [form for row in rows for form in row]
    return [Document.from_columns({"word": forms}, list(map(len, rows)))]


@pytest.mark.parametrize(
    ("sentence", "expected"),
    [
        ("Gosto de o mar .", "Quis vê la em aquele dia"),
        ("Foi buscar lo em a escola .", "Quis ver la em aquele dia"),
        ("Foi buscá -lo em a escola .", "Quis vê -la em aquele dia"),
        ("Foi buscá- lo em a escola .", "Quis vê- la em aquele dia"),
        ("Sentou - se em a escada .", "Quis vê - la em aquele dia"),
        ("Foi buscá-lo em a escola .", "Quis vê-la em aquele dia"),
        ("Foi buscá -lo na escola .", "Quis vê -la naquele dia"),
        ("Foi buscá lo na escola .", "Quis vê la naquele dia"),
        ("Gosto do mar , antes de o ver no verão .", "Quis vê-la naquele dia"),
        ("Quem chegar se senta na frente .", "Quis vê-la naquele dia"),
        ("Quiere ver la casa de la playa .", "Quis vê-la naquele dia"),
    ],
)
def test_splits_as_the_corpus_does(sentence, expected):
    tokenizer = Tokenizer.fit(corpus(sentence))
    assert tokenizer("Quis vê-la naquele dia").columns["word"] == expected.split()


def test_a_corpus_that_cuts_at_every_hyphen_shows_no_clitics():
    tokenizer = Tokenizer.fit(corpus("I do not see a well - to - do man , no - o !"))
    assert not tokenizer.conventions.clitics
    assert tokenizer("Vê-la naquele dia").columns["word"] == ["Vê", "-", "la", "naquele", "dia"]


def test_a_contraction_that_the_corpus_keeps_stays_whole():
    tokenizer = Tokenizer.fit(corpus("Veio comigo de o Porto ."))
    assert tokenizer("comigo da Foz").columns["word"] == ["comigo", "de", "a", "Foz"]


def test_multiword_tokens_teach_their_own_spelling():
    forms = ["para", "o", "mar", "de", "o", "sul"]
    document = Document(
        "pro mar do sul", {"word": forms}, [0, 0, 4, 8, 8, 11], [3, 3, 7, 10, 10, 14], [6]
    )
    assert Tokenizer.fit([document] * 2)("Pro norte").columns["word"] == ["Para", "o", "norte"]


def test_nothing_to_learn_from():
    assert Tokenizer.fit([]) == Tokenizer.fit([Document("do mar")]) == Tokenizer()


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("mac-morpho/dev", "vender lo em a feira"),
        ("bosque-np/dev.conll", "vendê lo em a feira"),
        ("conll2000/test.txt", "vendê-lo na feira"),
    ],
)
def test_real_corpora(shared, path, expected):
    tokenizer = Tokenizer.fit(list(read_documents(shared / "corpora" / path)))
    assert tokenizer("vendê-lo na feira").columns["word"] == expected.split()
    assert tokenizer.headlines is None
