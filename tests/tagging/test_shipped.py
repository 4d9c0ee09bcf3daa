import etiqueta
from etiqueta.resources import shipped_models


def test_pt_gives_all_three_layers_in_one_pass():
    doc = etiqueta.load("pt")("A Petrobras investiu R$ 2 bilhões no Rio de Janeiro em 2023.")
    assert [(word.form, word.pos) for word in doc.words[:3]] == [
        ("A", "DET"),
        ("Petrobras", "PROPN"),
        ("investiu", "VERB"),
    ]
    assert [(span.text, span.label) for span in doc.entities] == [
        ("Petrobras", "ORGANIZACAO"),
        ("R$ 2 bilhões", "VALOR"),
        ("Rio de Janeiro", "LOCAL"),
        ("2023", "TEMPO"),
    ]
    assert doc.noun_phrases[0].text == "A Petrobras"


def test_pt_is_accurate_on_the_dev_sets(shared):
    nlp, corpora = etiqueta.load("pt"), shared / "corpora"
    assert nlp.evaluate(corpora / "bosque" / "pt_bosque-ud-dev.conllu").accuracy > 0.968
    assert nlp.evaluate(corpora / "bosque-np" / "dev.conll").f1 > 0.91


def test_shipped_models_have_cards_and_stay_small():
    paths = shipped_models().values()
    assert all(path.with_suffix(".md").is_file() for path in paths)
    assert 0 < sum(path.stat().st_size for path in paths) < 25e6
