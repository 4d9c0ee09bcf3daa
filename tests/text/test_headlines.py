from itertools import product

import pytest

from etiqueta.formats import read_documents
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.text.tokenizer.headlines import Headlines


def news(separator):
    """Stories whose headline has no full stop, marked as a sentence whatever the separator."""
    subjects = ["Governo", "Clube", "Banco", "Museu", "Senado", "Porto", "Teatro", "Metrô"]
    for subject, topic in product(subjects, ["obras", "cortes", "vagas", "metas"] * 2):
        document = Tokenizer()(
            f"{subject} anuncia {topic}\n\nO plano saiu ontem cedo. Houve festa."
        )
        document.text = document.text.replace("\n\n", separator)
        yield document


def test_learns_headlines_that_run_into_the_text():
    text = "Escola anuncia férias O aviso saiu hoje cedo."
    assert Tokenizer()(text).lengths == [9]
    assert Tokenizer.fit(list(news("  ")))(text).lengths == [3, 6]


def test_learns_nothing_where_the_layout_tells():
    assert Tokenizer.fit(list(news("\n\n"))).headlines is None


@pytest.mark.parametrize(
    "text",
    [
        "Maria Da Silva Prado comprou uma casa nova.",
        "Leu no jornal O Globo uma notícia triste.",
        "Gostou muito de Os Maias quando era novo.",
        "Viu «Tudo Em Família» ontem à noite na sala.",
        "A nossa Escola abriu as portas ontem cedo.",
        "Ela disse: «Não vou.»",
    ],
)
def test_no_weights_can_cut_these(text):
    eager = Tokenizer(headlines=Headlines({"bias": 9.0, "quote": 9.0}, []))
    assert len(eager(text).lengths) == 1


def test_a_treebank_model_leaves_prose_alone(shared):
    treebank = read_documents(shared / "corpora/bosque/pt_bosque-ud-train.conllu")
    tokenizer = Tokenizer.fit(list(treebank))
    assert len(tokenizer("Chuva atrasa colheita no Sul A safra deve cair este ano.").lengths) == 2
    for text in [
        "Maria visitou Lisboa com os filhos no verão passado.",
        "Pedro encontrou Rosa na praia ao fim da tarde.",
        "João leu Os Lusíadas durante as férias de verão.",
        "Machado de Assis escreveu O Alienista em 1882 no Rio.",
        "Lula recebeu Joe Biden em Brasília na semana passada.",
        "Camões escreveu Os Lusíadas no século XVI.",
        "Ontem vimos A Bela e a Fera no cinema do bairro.",
        "Petrobras compra Vale por dois bilhões de reais.",
    ]:
        assert len(tokenizer(text).lengths) == 1, text
