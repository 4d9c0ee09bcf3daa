"""The template language, on the worked examples of Santos (2005), sections 4.2, 5.1 and 5.2."""

from itertools import product
from random import Random

import pytest
import torch
from hypothesis import given

from etiqueta.errors import RecipeError
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Template
from etiqueta.features.term_positions import EDGE, NOWHERE, locate
from tests import naive_tbl

DOLL = "A/ART/I menina/N/I deixou/V/O a/ART/I boneca/N/I em/PREP/I a/ART/I cama/N/I"
NOTEBOOK = (
    "O/ART/I aluno/N/I esqueceu/V/O o/ART/I caderno/N/I de/PREP/I caligrafia/N/I "
    "amarelo/ADJ/O em/PREP/I casa/N/I"
)


def read(term, frame, position, edge):
    places = locate(term, frame, torch.tensor([position]))[0].tolist()
    values = frame[term.column].strings()
    return [edge if place == EDGE else values[place] for place in places if place != NOWHERE]


def contexts(template, sentence, word):
    """The values of each rule that the template gives at `word`."""
    columns = list(zip(*(token.split("/") for token in sentence.split()), strict=True))
    named = zip(("word", "tpos", "tsn"), columns, strict=True)
    frame = Frame.from_sentences({name: [values] for name, values in named})
    terms, position = Template.parse(template).terms, columns[0].index(word)
    return [" ".join(v) for v in product(*(read(t, frame, position, "ZZZ") for t in terms))]


@pytest.mark.parametrize(
    ("template", "sentence", "word", "expected"),
    [
        ("tsn_-1 tsn_0 tpos_0 word[1;2]", DOLL, "em", ["I I PREP a", "I I PREP cama"]),
        (
            "tsn_0 word_0 word[-2;-7]",
            NOTEBOOK,
            "em",
            [f"I em {word}" for word in "caligrafia de caderno o esqueceu aluno".split()],
        ),
        (
            "tsn_0 word_0 word[-2;-7]",
            NOTEBOOK,
            "amarelo",
            [f"O amarelo {word}" for word in "de caderno o esqueceu aluno O".split()],
        ),
        ("tsn_0 word[0;0](tpos=PREP) word[-2;-10](tpos=V)", NOTEBOOK, "em", ["I em esqueceu"]),
        ("tsn_0 word[0;0](tpos=PREP) word[-2;-10](tpos=V)", NOTEBOOK, "amarelo", []),
        ("word_-2", NOTEBOOK, "em", ["caligrafia"]),
        ("word[-1,-3]", NOTEBOOK, "em", ["amarelo", "caligrafia", "de"]),
        ("word_-2", NOTEBOOK, "aluno", ["ZZZ"]),
        ("word[-2;-6](tpos=V)", NOTEBOOK, "em", ["esqueceu"]),  # The interval is closed.
        ("word[-2;-6](tpos=V)", NOTEBOOK, "aluno", ["ZZZ"]),
        ("word[-2;-6](tpos=ADJ)", NOTEBOOK, "em", []),
        ("word[-1;-20](tpos=N)", NOTEBOOK, "em", ["caligrafia"]),  # The nearest of three.
    ],
)
def test_santos_examples(template, sentence, word, expected):
    assert contexts(template, sentence, word) == expected


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("tsn[-1]", "tsn_-1"),
        ("word[0,0](tpos=PREP)", "word[0;0](tpos=PREP)"),
        ("tpos_[0;0](tpos=PREP)", "tpos[0;0](tpos=PREP)"),
        ("word[-8;-2](tpos = V)", "word[-2;-8](tpos=V)"),
        ("word[1;3](tpos=))\tword[1;3](tpos=,)", "word[1;3](tpos=)) word[1;3](tpos=,)"),
        ("word[1;3](tpos={V, VAUX})", "word[1;3](tpos={V,VAUX})"),
        ("tpos[1;3](word={São Paulo})", "tpos[1;3](word={São Paulo})"),
    ],
)
def test_spellings(written, plain):
    assert str(Template.parse(written)) == plain
    assert Template.parse(written) == Template.parse(plain)


@pytest.mark.parametrize("text", ["", "word[1;", "word[1;3](pos)", "word_999", "w_0 " * 17, "3_0"])
def test_a_bad_template_is_refused(text):
    with pytest.raises(RecipeError):
        Template.parse(text)


@given(naive_tbl.templates)
def test_terms_read_what_a_plain_loop_reads(template):
    sentences = naive_tbl.random_sentences(Random(0), 5)
    frame = Frame.from_sentences({name: [s[name] for s in sentences] for name in sentences[0]})
    for flat, (sentence, position) in enumerate(naive_tbl.words_of(sentences)):
        for term in template.terms:
            assert set(read(term, frame, flat, None)) == naive_tbl.captured(
                term, sentence, position
            )
