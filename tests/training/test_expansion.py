import pytest

import etiqueta
from etiqueta.text.document import Document
from etiqueta.training.data.augmentation import Augmentation, augmented

QUIET = {"device": "cpu", "trainer": {"enable_progress_bar": False}}


def sentence():
    columns = {
        "word": ["A", "Inês", "não", "compra", "maçãs"],
        "pos": ["DET", "PROPN", "ADV", "VERB", "NOUN"],
        "lemma": ["o", "Inês", "não", "comprar", "maçã"],
    }
    return Document.from_columns(columns, [5])


@pytest.mark.parametrize(
    ("way", "text", "lemmas"),
    [
        ("lower", "a inês não compra maçãs", "o inês não comprar maçã"),
        ("upper", "A INÊS NÃO COMPRA MAÇÃS", "o INÊS não comprar maçã"),
        ("title", "A Inês não Compra Maçãs", "o Inês não comprar maçã"),
        ("unaccented", "A Ines nao compra macas", "o Ines não comprar maçã"),
        ("lower_unaccented", "a ines nao compra macas", "o ines não comprar maçã"),
        ("verb_first", "Compra maçãs", "comprar maçã"),
    ],
)
def test_a_copy_follows_its_original(way, text, lemmas):
    original, copy = augmented([sentence()], Augmentation(**{way: 1}))
    assert original == sentence()
    assert (copy.text, copy.columns["lemma"]) == (text, lemmas.split())


def test_the_share_is_kept_and_does_not_depend_on_the_order():
    documents = [Document.from_columns({"word": [f"A{n}"]}, [1]) for n in range(1000)]
    one, other = (
        {each.text for each in augmented(documents[::step], Augmentation(lower=0.3))}
        for step in (1, -1)
    )
    assert one == other
    assert 1250 < len(one) < 1350


def test_a_held_out_sentence_is_not_copied_into_training():
    corpus = [[(f"Word{n}", "X")] for n in range(20)]
    changes = {"holdout": 0.5, "augment": {"lower": 1}}
    module, data = etiqueta.prepare("pos-hmm", corpus, data=changes)
    assert len(module.data.known_words) == 20
    held = data.dev.batch(data.dev.sentences).frame["lower"].strings()
    assert set(held).isdisjoint(module.data.known_words)


def test_a_student_learns_what_only_its_teacher_knows(tmp_path):
    model, text = tmp_path / "teacher.safetensors", tmp_path / "text.txt"
    corpus = [[("o", "DET"), ("gato", "NOUN")], [("o", "DET"), ("cão", "NOUN"), ("come", "VERB")]]
    etiqueta.train("pos-hmm", [*corpus, [("o", "DET"), ("dorme", "VERB")]] * 5, **QUIET).save(model)
    text.write_text("o dorme\n\n" * 50, "utf-8")
    teacher = {"model": model, "texts": [text], "words": 9}
    alone, student = (
        etiqueta.train("pos-hmm", corpus, data=data, **QUIET) for data in ({}, {"teacher": teacher})
    )
    assert [each.tag(["o", "dorme"])[1] for each in (alone, student)] == ["NOUN", "VERB"]
    assert 5 < student.about["words"] < 20
    with pytest.raises(etiqueta.EtiquetaError, match="other labels than the corpus"):
        etiqueta.train("pos-hmm", [[("o", "ART"), ("gato", "N")]], data={"teacher": teacher})
    with pytest.raises(etiqueta.EtiquetaError, match="no task 'mine'"):
        etiqueta.train("pos-hmm", corpus, task="mine", data={"teacher": teacher})
