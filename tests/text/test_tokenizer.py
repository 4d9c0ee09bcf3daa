import json
import pickle
import re
import textwrap
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etiqueta.text.normalization import normalize
from etiqueta.text.tokenizer import Tokenizer, scanner
from etiqueta.text.tokenizer.conventions import Conventions
from etiqueta.text.tokenizer.headlines import Headlines
from etiqueta.text.tokenizer.sentences import MAX_SENTENCE_WORDS

PLAIN = Tokenizer()
SPLITTING = Tokenizer(Conventions(contractions=True, clitics=True))
EAGER = Tokenizer(SPLITTING.conventions, Headlines({"bias": 9.0, "quote": 9.0}, []))

PROSE = (
    'A Dra. Conceição Araújo chegou às 9h30 à Av. São João, n.º 12, e disse "não há pressa" aos '
    "colegas. Pagou R$ 1.234,56 pelo guarda-chuva do Sr. J. Simões e prometeu devolvê-lo nos "
    "próximos dias. Será que alguém nos avisou? O presidente Fernando Henrique Cardoso já saíra."
)


def words(text, tokenizer=PLAIN):
    return tokenizer(text).columns["word"]


def sentences(text, tokenizer=PLAIN):
    return [sentence.text for sentence in tokenizer(text).sentences]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Custa R$ 1.234,56, ou US$250.", "Custa R$ 1.234,56 , ou US$ 250 ."),
        ("O 1º, a 2.ª e o 3º. lugar: 45%!", "O 1º , a 2.ª e o 3º. lugar : 45 % !"),
        ("Em 25/04/1974, às 21h30 (ou 21:30).", "Em 25/04/1974 , às 21h30 ( ou 21:30 ) ."),
        ("Veja https://a.pt/b?c=1&d=(2), já.", "Veja https://a.pt/b?c=1&d=(2) , já ."),
        ("(www.exemplo.com.br/x).", "( www.exemplo.com.br/x ) ."),
        ("Escreva a ana.luz@exemplo.pt.", "Escreva a ana.luz@exemplo.pt ."),
        ("O ex-ministro, d'água e e/ou km/h", "O ex-ministro , d'água e e/ou km/h"),
        ("«Sim»... disse--e saiu?!", "« Sim » ... disse -- e saiu ?!"),
        ("O Sr. J. Reis, da Foz S.A., pág. 3", "O Sr. J. Reis , da Foz S.A. , pág. 3"),
        ("Viu o mar. Era 3 mar. 1990.", "Viu o mar . Era 3 mar. 1990 ."),
        ("@ana adorou #praia 👍🏽🇧🇷", "@ana adorou #praia 👍🏽 🇧🇷"),
        ("Vou vê-la do alto", "Vou vê-la do alto"),
    ],
)
def test_tokens(text, expected):
    assert words(text) == expected.split()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Do alto às pelas DAS RUAS", "De o alto a as por as DE AS RUAS"),
        ("Àquela hora, nisto e comigo", "A aquela hora , em isto e com mim"),
        ("vê-la, deu-se-lhe e fazem-no", "vê la , deu se lhe e fazem no"),
        ("Dar-lhe-ia e fá-lo-á", "Daria lhe e fará lo"),
        ("bem-te-vi, louva-a-deus, Série-A", "bem-te-vi , louva-a-deus , Série-A"),
        ("Ele nos viu nos campos", "Ele nos viu em os campos"),
        ("Nós nos vemos nos últimos dias", "Nós nos vemos em os últimos dias"),
        ("Nos EUA e nos 3 ou nos cinco", "Em os EUA e em os 3 ou em os cinco"),
        ("Não consigo ler. Levou-o consigo.", "Não consigo ler . Levou o com si ."),
        ("Tu me deste um livro deste autor", "Tu me deste um livro de este autor"),
        ("Pediu que lhe desse algo desse tipo", "Pediu que lhe desse algo de esse tipo"),
        ("O pelo do gato caiu pelo chão", "O pelo de o gato caiu por o chão"),
        ("Viu-o pelo vidro, um pelo outro", "Viu o por o vidro , um por o outro"),
        ("Alexandre Dumas saiu dali", "Alexandre Dumas saiu de ali"),
        ("A casa no. 5", "A casa no. 5"),
    ],
)
def test_contractions_and_clitics(text, expected):
    assert words(text, SPLITTING) == expected.split()


def test_pieces_share_their_tokens_offsets():
    document = SPLITTING(" Vi-o  na rua")
    assert document.starts == [1, 1, 7, 7, 10]
    assert document.ends == [5, 5, 9, 9, 13]


@pytest.mark.parametrize(
    "marked",
    [
        "Chove. |Faz frio! |Vens? |Talvez... |Não sei.",
        "O Dr. A. Reis e D. Maria leram o art. 5 e a pág. 2. |Gostaram.",
        "Trouxe pão, leite etc. |Depois saiu.",
        "Tomou vitamina C. |O efeito foi nulo.",
        'Ele disse: "Vou já." |Ela ficou. |«Porquê?» |Ninguém sabe.',
        "— Vens? — perguntou ela. |— Vou.",
        "Esperou... e desistiu (que pena!) de vez.",
        "Foi em 1990. |1991 correu melhor.",
        "1. Abra a porta. |2. Entre.",
        "bom dia. |tudo certo por aqui.",
        "Um título\n\n|sem ponto\r\n \r\n|e o resto",
        "Primeira frase.\n|Segunda frase.\n|Terceira.",
        "Chuva no Sul\n|A frente fria chegou ontem ao litoral e deve ficar até sexta.",
        "Compras\n|* arroz\n|* feijão",
        "Início\n|Quem Somos\n|Nossos Serviços\n|Fale Conosco\n|Mapa",
        "O presidente\nLula viajou ontem para Brasília com toda a sua comitiva.",
        "Falou com o Sr.\nSilva sobre tudo o que tinha acontecido na semana anterior.",
    ],
)
def test_sentences(marked):
    expected = [sentence.strip() for sentence in marked.split("|")]
    assert sentences(marked.replace("|", "")) == expected


@pytest.mark.parametrize(
    "variant",
    [
        unicodedata.normalize("NFD", PROSE),
        PROSE.replace(" ", "\u00a0"),
        PROSE.replace(" ", " \t"),
        PROSE.replace('"não', "“não").replace('pressa"', "pressa”"),
        "\ufeff" + PROSE.replace("colegas", "cole\u00adgas").replace("-", "\u2011"),
        *(
            newline.join(textwrap.wrap(PROSE, width, break_on_hyphens=False))
            for width in range(20, 100, 7)
            for newline in ("\n", "\r\n")
        ),
    ],
)
def test_typography_changes_nothing(variant):
    expected, document = SPLITTING(PROSE), SPLITTING(variant)
    assert list(map(normalize, document.columns["word"])) == expected.columns["word"]
    assert document.lengths == expected.lengths
    assert len(document.lengths) == 4


def visible(text):
    return re.sub("[\\s\u00ad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]", "", text)


def unbroken(token):
    return "".join(token.replace("-", "").replace("\u00ad", "").replace("\u2010", "").split())


FRAGMENTS = [
    "-\n",
    " 000",
    "[1]",
    ":)",
    *' \n\r.,:-"«»()?1AO\u0301\u200b',
    "do",
    "nos",
    "Sr",
    "etc",
    "vê-lo",
    "Do ",
    "casa ",
]


@settings(max_examples=150)
@given(st.text() | st.lists(st.sampled_from(FRAGMENTS), max_size=40).map("".join))
def test_offsets_cover_the_text(text):
    for tokenizer in (PLAIN, EAGER):
        document = tokenizer(text)
        spans = list(zip(document.starts, document.ends, strict=True))
        tokens = list(dict.fromkeys(spans))
        assert spans == sorted(spans)
        written = [text[start:end] for start, end in tokens]
        assert visible("".join(written)) == visible(text)
        assert all(token == token.strip() for token in written)
        for form, (start, end) in zip(document.columns["word"], spans, strict=True):
            is_split = spans.count((start, end)) > 1
            assert form and (is_split or unbroken(form) == unbroken(text[start:end]))
        assert sum(document.lengths) == len(spans)
        assert all(length > 0 for length in document.lengths)
        assert all(spans[first - 1] != spans[first] for first, _ in document.sentence_bounds()[1:])


@pytest.mark.parametrize(
    "unit", [*'.1-a@"(\n\u0301\u200b', "a.", "a-", "1,", "a@", "ab.", "-se", "!)", ".[1]", "a!"]
)
def test_long_runs_finish(unit):
    """A quadratic step would take many minutes here."""
    text = unit * 30_000
    assert "".join(words(text, EAGER)) == visible(text)


def test_endless_accents_make_short_tokens():
    assert max(map(len, words("a" + "\u0316\u0301" * 1000))) == 31


def test_overlong_sentences_are_cut_between_tokens():
    document = SPLITTING("a " + "do " * 30_000)
    assert sum(document.lengths) == 60_001
    assert max(document.lengths) <= MAX_SENTENCE_WORDS
    assert {sentence.words[-1].form for sentence in document.sentences} == {"o"}
    assert document.ends[-1] == len(document.text) - 1


def test_a_full_cache_changes_nothing(monkeypatch):
    expected = PLAIN(PROSE)
    monkeypatch.setattr(scanner, "_CACHE_BYTES", 500)
    monkeypatch.setattr(scanner, "_BLOCK_CHARACTERS", 10)
    assert Tokenizer()(PROSE) == expected


@pytest.mark.parametrize("text", ["", " \n\n "])
def test_no_words(text):
    document = PLAIN(text)
    assert (document.columns, document.starts, document.lengths) == ({"word": []}, [], [])


def test_state_and_pickle():
    restored = Tokenizer.from_state(json.loads(json.dumps(EAGER.state())))
    for copy in (restored, pickle.loads(pickle.dumps(EAGER))):
        assert copy == EAGER != SPLITTING
        assert copy(PROSE) == EAGER(PROSE)
