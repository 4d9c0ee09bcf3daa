"""The shipped grammars, on model-written sentences whose entities are marked [text|CATEGORY]."""

import re
from functools import cache

import pytest

import etiqueta

MARK = re.compile(r"\[(.+?)\|(\w+)\]")

FIRST = [
    "O [sr. Xisto Quelhas|PESSOA] falou com [Maria da Graça Antunes|PESSOA].",
    "Isso não basta, afirmou [Kwame|PESSOA] ao [Presidente da República|PESSOA].",
    "Mora na [Rua das Acácias, 12|LOCAL], perto do rio [Xopotó|LOCAL], em [Minas Gerais|LOCAL].",
    "Voou de [Maputo|LOCAL] para [Cabo Verde|LOCAL].",
    "O [Instituto de Apoio à Criança|ORGANIZACAO] processou a [Zumtex Ltda|ORGANIZACAO] em vão.",
    "A [Universidade do Minho|ORGANIZACAO] e a [Câmara de Braga|ORGANIZACAO] assinaram.",
    "Nasceu a [3 de Maio de 1901|TEMPO], às [15h30|TEMPO], e marcou o [século XX|TEMPO].",
    "Governou entre [1990|TEMPO] e [1995|TEMPO].",
    "Custou [R$ 2,5 milhões|VALOR] e tem [mais de 300 km|VALOR], ou [12%|VALOR] da rede.",
    "Viu o [III Festival de Dança|ACONTECIMENTO] e ganhou o [Prémio Pessoa|OUTRO].",
    'Leu o romance "[A casa das sete chuvas|OBRA]" e a [Lei nº 12/98|OBRA].',
    "Estuda [Sociologia|ABSTRACCAO] num computador com [Windows 98|COISA].",
    "Ontem ligou para (11) 3256-7788 e abriu www.Lisboa.pt na p. 12.",
]
SECOND = [
    "Chegou [em 2004|TEMPO], saiu [no dia 3 de Maio|TEMPO] e voltou [ontem à noite|TEMPO].",
    "Ganhou as eleições [de 1994|TEMPO] e o Mundial de 1994 [há dois anos|TEMPO].",
    "O [presidente Rui Sá|PESSOA] gastou [quase 30%|VALOR] [entre 1990 e 1995|TEMPO].",
]

load = cache(etiqueta.load)


@pytest.mark.parametrize(
    ("grammar", "marked"),
    [*(("harem", each) for each in FIRST), *(("second-harem", each) for each in SECOND)],
)
def test_entities_are_found_and_nothing_else(grammar, marked):
    document = load(grammar)(MARK.sub(r"\1", marked))
    assert [(span.text, span.label) for span in document.entities] == MARK.findall(marked)


def test_the_examples_cover_all_ten_categories():
    shown = {category for each in FIRST for _, category in MARK.findall(each)}
    assert shown == {label[2:] for label in load("harem").labels[1:]}
    assert len(shown) == 10
