"""Text as people type, paste and post it. The cases are model-written and model-labelled."""

import json
import unicodedata
from pathlib import Path

import pytest

from etiqueta.formats import make_writer
from etiqueta.text.tokenizer import Tokenizer
from etiqueta.text.tokenizer.conventions import Conventions

TOKENIZER = Tokenizer(Conventions(contractions=True, clitics=True))
LINES = Path(__file__).with_name("cases.jsonl").read_text("utf-8").splitlines()
CASES = [case for case in map(json.loads, LINES) if case["expect"].keys() & {"tokens", "sentences"}]


def plain(words):
    return [unicodedata.normalize("NFC", word).replace("\u00a0", " ") for word in words]


@pytest.mark.parametrize("case", CASES, ids=[case["kind"] for case in CASES])
def test_cases(case):
    document, expected = TOKENIZER(case["text"]), case["expect"]
    if "tokens" in expected:
        assert plain(document.columns["word"]) == plain(expected["tokens"])
    if "sentences" in expected:
        assert len(document.lengths) == expected["sentences"]


SENTENCES = {
    "acronyms with periods": [
        "Ele mora nos E.U.A. |Maria mora em Lisboa.",
        "Trabalha na F.A.O. |Pedro não.",
        "Pagou ao I.N.S.S. |Rita também.",
        "O presidente dos E.U.A. Barack Obama falou.",
        "Li o J.R.R. Tolkien e a J.K. Rowling.",
    ],
    "weekdays": [
        "Abre dom. de manhã e fecha cedo.",
        "Chega na ter. à tarde.",
        "Jogamos no dom. com eles.",
        "ele tem um dom. |de manhã canta",
    ],
    "lettered lists": [
        "Opções:\n|A. Comprar pão\n|B. Vender leite\n|C. O resto fica",
        "Escolha: A. O pão. |B. O leite.",
        "Resposta: A. |O motivo é outro.",
        "O livro foi escrito há muitos anos por\nA. Silva e revisto por outros autores.",
    ],
    "no space after a number": ["FOI EM 2020.|A CASA CAIU.", "Comprei PETR4.|O preço caiu."],
    "legal citations": [
        "Conforme o AgRg no Ag. 1.234, Rel. Min. Ana Lima, DJe 1/2/2020, nego provimento.",
        "Veja-se o Proc. 123/19, Ac. STJ de 3.4.2018, Cons. Rui Sá.",
        "Aplica-se a Súm. 7 e o Dec. Lei 200, bem como a Res. CNJ 12 e a Port. MEC 40.",
        "Consta a fls. 12 e ss. dos autos, cf. doc. 3 e o art. 2º, parág. único, al. b.",
        "TJSP, Apel. Crim. 99, 3ª Câm. Dir. Priv., Rel. Desa. Marta Reis, julg. 2/3/2011.",
        "O Cód. Proc. Civil e a Const. Federal tratam do tema.",
        "O recurso foi negado pelo Min. Barroso. |A defesa recorreu.",
        "O MM. Juiz e o Eg. Tribunal aplicaram o art. 9, par. único, e o Enunc. 331.",
        "Veja o Proc. 123/15.0T8LSB.L1.S1 e o Mem. 12.",
        "Art. 10. O prazo é de dez dias. |Art. 11. Cabe recurso.",
        "Cumpriu o Art. 10. |O prazo acabou.",
        "Braga: Atlas, 2. ed. revista, 2010.",
    ],
    "abbreviations": [
        "Abrimos de ter. a dom. das 9h às 18h.",
        "Funciona qua. e qui. à noite.",
        "Vence em 10 de out. e renova em dez. de 2021.",
        "Fomos ver o mar. |depois voltamos.",
        "Tem 3 qts. e 2 banh. com varanda.",
        "Junte 2 col. de sopa.",
        "Ver cap. III e a alín. a da norma.",
        "O Gal. Osório e o Prof. Me. João vieram.",
        "Junte 2 colh. de açúcar e 1 xíc. de leite.",
        "Mora no Cond. Sol, Bl. B, ap. 12, Jd. América.",
        "O grau é superl. absoluto, segundo o vocab. oficial.",
        "Não há nada a ter. |Nem dom. |Só trabalho.",
        "Asse por 30 min. |Sirva quente.",
        "Trabalhou na Beta Ltda. |Saiu em 1990.",
        "Morreu em 44 a.C. |Roma mudou.",
        "Faltava vitamina B. |Pedro receitou descanso.",
        "Elegeu-se pelo PL. |Carlos ficou no PP. |Ambos saíram.",
        "Falei com o Bob. |Maria também foi.",
        "A Cia. Vale e a Acme Ind. Ltda. assinaram.",
    ],
    "no space": [
        "Gostei muito!|Voltarei sempre.",
        "Tem garantia?|Ninguém responde.",
        "veio quebrado.|quero trocar",
        "nao recebi.|ja paguei",
        "Compre em www.loja.com.br.|Entregamos hoje.",
        "Escreva para ana@loja.pt.|Respondemos logo.",
        "Pois é.|A vida segue.",
        "Saiu em 2019.|Voltou depois.",
        "Mande em formato .doc ainda hoje.",
        "Use os.path e lista.append(3) no código.",
    ],
    "footnotes": [
        "A torre ruiu.[12][nota 3] |Restou a base.",
        "Tinha dez naves.[carece de fontes?] |Perdeu duas.",
        "O dado é antigo.¹ |Outros o repetem.²³ |Fim.",
        "Foi provado.12,13 |Novos estudos vieram.",
        "Foi provado. [4] |Novos estudos vieram.",
        "Chamou-lhe “o Grande”.[7]:15 |Morreu cedo.",
        "O preço subiu.* |Consulte a loja.",
        "A vila[1] cresceu,[2] e muito.",
    ],
    "lists": [
        "Leve:\n|- arroz\n|- feijão\n|- sal",
        "São deveres:\n|a) pagar a taxa;\n|b) votar; e\n|c) comparecer.",
        "I - o nome do autor\n|II - o endereço dele",
        "DAS DISPOSIÇÕES GERAIS E FINAIS\n|Art. 1º Esta lei regula o ensino.",
        "A empresa informou ontem que seus funcionários receberam\n15 dias de folga e que os "
        "diretores da casa terão outros\n20 dias de descanso remunerado no fim deste ano.",
        "* item um\n|* item dois",
        "Ingredientes\n|2 ovos\n|1/2 xícara de leite\n|200g de açúcar",
        "A obra, que a prefeitura prometeu entregar em\n12 meses, já custou mais de\n30 milhões.",
        "1) abrir a caixa\n|2) ligar o cabo",
        "### 2.1. Requisitos\n|é preciso ter conta",
        "- **1. Abra** a tampa.\n|- **2. Feche** a tampa.",
        "Faça assim: 1. Lave bem. |2. Seque.",
        "a. Primeiro passo\n|b. Segundo passo",
        "**Atenção.** |Não molhe o aparelho.",
        "✅ entrega rápida\n|✅ bom preço",
        "O governo anunciou ontem o plano que vinha preparando\n- com atraso - desde maio.",
    ],
    "lower case": [
        "que demora! |cadê meu pedido? |já paguei",
        "Você vem? |eu já cheguei.",
        "moro no Rio. |gosto muito.",
        "pois é. |vamos ver.",
        "Oi, Ana. |tudo bem?",
        "baixei o app. |não abre. |fiz um upgrad. |nada.",
        "Ah! que bom.",
        "Ele partiu. |Partiu quando? partiu para onde? |Ninguém sabe.",
        "Onde vais? perguntou a mãe.",
        "A Yahoo! comprou a empresa.",
    ],
    "posts": [
        "Adorei! 😍😍 |Comprem já. :) |Vale a pena.",
        "Saiba mais! https://t.co/abc #promo #hoje",
        "Caiu de novo. |#PETR4 fechou em baixa.",
    ],
    "broken words": [
        "O relatório anual da comissão aponta o cresci-\nmento\ndas exportações em todo o país.",
        "A prefeitura anunciou que a nova ponte será inau-\ngurada no fim do ano pelo chefe do\n"
        "Estado, que prometeu mais verbas para as es-\ntradas. |Ninguém acreditou.",
    ],
}

WORDS = {
    "emoticons": [
        ("que pena :( :-( :'(", "que|pena|:(|:-(|:'("),
        ("legal:) haha :D ;P =) :))", "legal|:)|haha|:D|;P|=)|:))"),
        ("amo <33 ^^ -_- \\o/ :/", "amo|<33|^^|-_-|\\o/|:/"),
        ("Itens:(a) x<3,5 Resposta:Depois", "Itens|:|(|a|)|x|<|3,5|Resposta|:|Depois"),
    ],
    "posts": [
        ("$VALE3 sobe c/ volume p/ @_ana -> R$9", "$VALE3|sobe|c/|volume|p/|@_ana|->|R$|9"),
        ("Siga @ana.lima, n° 5 :'D", "Siga|@ana.lima|,|n°|5|:'D"),
        ("🙂\u200d↔️ 🏴\U000e0067\U000e007f", "🙂\u200d↔️|🏴\U000e0067\U000e007f"),
    ],
    "invisible characters": [
        ("\ufeffO gato\u200b, \u200b dor\u00adme.\u2060", "O|gato|,|dor\u00adme|."),
        ("\u200eAna\u200f ligou \u202aontem\u202c.\u200e", "Ana|ligou|ontem|."),
    ],
    "file names": [
        ("Envie nota_2.final.xlsx e a.tar.gz.", "Envie|nota_2.final.xlsx|e|a.tar.gz|."),
        ("Veja IMG_01.PNG em bit.ly/abc", "Veja|IMG_01.PNG|em|bit.ly/abc"),
        ("Viu loja.shop/a.html?x=1&y=2 e App.tsx?", "Viu|loja.shop/a.html?x=1&y=2|e|App.tsx|?"),
    ],
    "footnotes": [("A serra¹ tem 5 km² e 3 m³.", "A|serra|¹|tem|5|km²|e|3|m³|.")],
    "thousands": [
        ("São 1 250 000,50 euros", "São|1 250 000,50|euros"),
        ("Em 2020 35\u00a0000 saíram", "Em|2020|35\u00a0000|saíram"),
        ("Em 1994 300 saíram, dia 5 200 vieram", "Em|1994|300|saíram|,|dia|5|200|vieram"),
        ("Ligue 21 345 67 89 ou 1\n500", "Ligue|21|345|67|89|ou|1|500"),
    ],
    "broken words": [
        ("a infor-\r\n  mação e a edu\u00ad\ncação", "a|informação|e|a|educação"),
        ("uma clas-\nse, um gos-\nto, os alu-\nnos", "uma|classe|,|um|gosto|,|os|alunos"),
        ("trata-\nse de fazê-\nlo, disse-\nlhe", "trata|se|de|fazê|lo|,|disse|lhe"),
        ("segunda-\nfeira, guarda-\n-chuva", "segunda-feira|,|guarda-chuva"),
        ("o ex-\nministro ex-\nplicou", "o|ex-ministro|explicou"),
        ("o pré-\ndio pré-\nfabricado", "o|prédio|pré-fabricado"),
        ("Grã-\nBretanha, CONSTI-\nTUIÇÃO, covid-\n19", "Grã-Bretanha|,|CONSTITUIÇÃO|,|covid-19"),
        ("micro-\nondas, super-\nhomem, e-\nmail", "micro-ondas|,|super-homem|,|e-mail"),
        ("inter-\nromper o micro-\nfone", "interromper|o|microfone"),
        ("saiu da-\nquela casa", "saiu|de|aquela|casa"),
        ("pré-\ne pós-parto", "pré|-|e|pós-parto"),
        ("o investi- mento subiu- dizem", "o|investimento|subiu|-|dizem"),
    ],
}

WHOLE = """
    O gato solta *pelo* branco. / Ela tem *pelos* longos e macios. / Há *pelo* em todo o sofá.
    É um cão de *pelo* duro. / O coelho tem *pelo* muito macio. / Achei *pelos* no prato.
    Onde *deste* aulas? / Não *deste* atenção. / *Deste* o recado? / Se eu *desse* dinheiro, ia.
    Espero que *desse* certo. / Nunca *deste* uma festa. / Também *consigo* um desconto.
    Acho que *consigo*. / Ainda *consigo* bons preços. / Não *consigo* mesmo.
    Isso fica entre *nos*. / Não *nos* deixes. / Quando *nos* dás razão? / *Nos* encontramos lá.
    Obrigado por *nos* receberes. / O que *nos* propões? / Queria que *desse* tempo.
"""
SPLIT = """
    Foi *pelo* longo caminho. / Optou *pelo* preto. / Tem *pelo* menos dois.
    Muito *pelo* contrário.
    Lutou *pelo* que quis. / Não *deste* lado. / Já *deste* programa gostei.
    Falou com ele *desse* caso.
    Gosto *desse* artista. / Traz sempre *consigo* a chave. / Falava *consigo* mesmo.
    Em casa e não *nos* bares. / Está *nos* átomos. / Vive *nos* Açores.
    Está *nos* já citados autos. / Saiu para *nos* lugares altos viver.
"""


@pytest.mark.parametrize(
    ("kind", "marked"), [(kind, each) for kind, texts in SENTENCES.items() for each in texts]
)
def test_sentences(kind, marked):
    found = TOKENIZER(marked.replace("|", "")).sentences
    assert [sentence.text for sentence in found] == [each.strip() for each in marked.split("|")]


@pytest.mark.parametrize(("text", "expected"), [pair for pairs in WORDS.values() for pair in pairs])
def test_words(text, expected):
    assert TOKENIZER(text).columns["word"] == expected.split("|")


@pytest.mark.parametrize(
    ("marked", "count"),
    [
        (each.strip(), count)
        for texts, count in ((WHOLE, 1), (SPLIT, 2))
        for each in texts.strip().replace("\n", "/").split("/")
    ],
)
def test_homographs(marked, count):
    assert TOKENIZER(marked.replace("*", "")).starts.count(marked.index("*")) == count


def test_a_broken_word_keeps_the_offsets_of_both_parts():
    text = "Em Per-\nnam-\n buco, na capi-\ntal"
    written = [text[word.start : word.end] for word in TOKENIZER(text).words]
    assert written == ["Em", "Per-\nnam-\n buco", ",", "na", "na", "capi-\ntal"]


def test_conllu_has_a_text_that_its_words_spell():
    document = TOKENIZER("Saiu da-\nquela con-\nversa.")
    lines = make_writer("conllu", document).render(document, 0).splitlines()
    assert "# text = Saiu daquela conversa." in lines
    forms = [line.split("\t")[1] for line in lines if "\t" in line]
    assert forms == ["Saiu", "daquela", "de", "aquela", "conversa", "."]


@pytest.mark.parametrize(
    "code",
    "BR.2025.XK77 12.ABC.345/01DE-35 PT.44.A9 PETR4.SA ABC.123 NF-E.22.B 7K.2.X1 REF.A12".split(),
)
def test_a_code_with_periods_is_one_word(code):
    document = TOKENIZER(f"Veja {code} hoje e {code}. Depois saia.")
    assert document.columns["word"] == ["Veja", code, "hoje", "e", code, ".", "Depois", "saia", "."]
    assert document.lengths == [6, 3]


def test_an_abbreviation_or_a_heading_is_no_code():
    words = TOKENIZER("FLS.123 e ART.5.1 e 1.2.OBJETIVO").columns["word"]
    assert words == ["FLS.", "123", "e", "ART.", "5.1", "e", "1.2", ".", "OBJETIVO"]
