"""What a sentence and a batch may ask of a device. These are counts, not timings."""

import etiqueta
from etiqueta.formats import read_documents

WARM_UP = "O presidente do Brasil visitou Lisboa em 2020, e foi ao Porto."
SENTENCE = (
    "A Maria Silva, da Universidade de São Paulo, pagou ontem R$ 250 por três livros "
    "raríssimos em Curitiba."
)


def cost(simulation, work):
    simulation.operators.clear()
    simulation.waits.clear()
    work()
    return simulation.operators.total(), simulation.waits.total()


def test_one_sentence_with_new_words(launches):
    nlp = etiqueta.load("pt", "cuda")
    nlp(WARM_UP)
    operators, waits = cost(launches, lambda: nlp(SENTENCE).spans["entities"][0].confidence)
    assert 0 < operators <= 160
    assert 0 < waits <= 45


def test_a_batch_of_ten_thousand_words(sample, launches):
    nlp, texts = etiqueta.load("pt", "cuda"), [each.text for each in read_documents(sample[0])]
    list(nlp.pipe(texts * 8, confidence=False))
    operators, waits = cost(launches, lambda: list(nlp.pipe(texts * 16, confidence=False)))
    assert 0 < operators <= 300
    assert waits <= 100
