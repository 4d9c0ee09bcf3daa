import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.text.lemmas.lemmatizer import VerbLemmatizer

lemmatize = VerbLemmatizer()

FORMS = {
    "crescer": "cresço cresceu cresce cresçamos crescêssemos",
    "acordar": "acordo acorda acordou acordámos acordávamos acordaríeis acordadas Acordem",
    "partir": "parto partis partiu partíramos partirão partindo partidos",
    "ficar": "fiquei fiquem",
    "chegar": "cheguei",
    "começar": "comecemos",
    "averiguar": "averigue averigúe",
    "proteger": "protejo",
    "erguer": "ergam",
    "seguir": "sigo siga segue",
    "preferir": "prefiro",
    "agredir": "agride",
    "dormir": "durmo",
    "fugir": "foge fujam",
    "passear": "passeio passeiem passeou",
    "odiar": "odeia",
    "reunir": "reúne",
    "proibir": "proíbem",
    "sair": "sai saio saem saía saíram saído saí",
    "construir": "constrói constroem construía construo",
    "possuir": "possui possuis",
    "doer": "dói doía",
    "produzir": "produz",
    "voar": "voo vôo",
    "atuar": "atua",
    "actuar": "actua",
    "aguentar": "aguente",
    "ser": "sou és éramos foi fôssemos sejam serão sido",
    "ir": "vou íamos vá irão ido",
    "ter": "têm tínhamos tivéssemos tê tivemo",
    "manter": "mantém mantêm mantinha mantiver mantê",
    "ver": "vê vêem veem viu visto vê-la",
    "prever": "previsto previu",
    "intervir": "intervém interveio",
    "pôr": "põe pus pôs pusera pô posto",
    "compor": "compõem compôs compunha compô",
    "fazer": "fiz fará feitas fazê fá fê fá-lo-ei",
    "satisfazer": "satisfez",
    "dizer": "disse di dir-lhe-ia",
    "dar": "dê deram déssemos dá-se",
    "haver": "há houve há-de",
    "impedir": "impeça",
    "sentir": "sinto sentimo sentimo-nos",
    "amar": "amo amá",
    "pagar": "pagos",
    "escrever": "escritas",
    "eleger": "eleito",
    "refazer": "refiz",
    "auto-excluir": "auto-excluiu",
}
UNLISTED = {
    "tuitar": "tuitou tuitam tuitando tuitaria",
    "escanear": "escaneia",
    "gourmetizar": "gourmetizadas",
    "enlouvecer": "enlouvece enlouveçam",
    "blogar": "bloguei",
}


@pytest.mark.parametrize(("infinitive", "forms"), [*FORMS.items(), *UNLISTED.items()])
def test_forms(infinitive, forms):
    assert {form: lemmatize(form) for form in forms.split()} == dict.fromkeys(
        forms.split(), infinitive
    )


def test_further_infinitives_settle_the_conjugation():
    new = lemmatize.new_infinitives(["Carpir", "carpe", "fizer", "quer", "falar"])
    assert new == ["carpir"]
    assert (lemmatize("carpe"), VerbLemmatizer(new)("carpe")) == ("carpar", "carpir")


def test_untagged_words():
    verbs = {"falou": "falar", "tem": "ter", "comendo": "comer", "Diz": "dizer", "vê-la": "ver"}
    assert {word: lemmatize.if_verb(word) for word in verbs} == verbs
    for word in [
        "casa",
        "Casa",
        "para",
        "por",
        "desse",
        "dados",
        "sobre",
        "estado",
        "mar",
        "museu",
        "vista",
    ]:
        assert lemmatize.if_verb(word) is None, word


@given(st.text() | st.text("aeiouráêômsnl-", max_size=8))
def test_any_string(word):
    assert isinstance(lemmatize(word), str)
    assert lemmatize.if_verb(word) in (None, lemmatize(word))
