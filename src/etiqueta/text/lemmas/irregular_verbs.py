"""The forms of Portuguese verbs that no suffix rule leads back from."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from etiqueta.text.contractions import FUTURE_ENDINGS

# Each verb: its irregular forms, and the prefixes of its compounds. A stem and a mark stand for
# several forms: + the present subjunctive, > the imperfect, ! the tenses built on the preterite,
# ^ the future and conditional, * the participle. Earlier verbs win a form that two share.
_VERBS = {
    "ser": (
        "sou és é somos sois são sej+ era eras éramos éreis eram fui foi fo! sido sendo sê",
        "",
    ),
    "ir": ("vou vais vai vamos ides vão vá vás vades i> indo id* ir^ irem irmos ires", ""),
    "estar": ("estou estás está estão estej+ estive esteve estive! tá tô", ""),
    "ter": (
        "tenho tens tem temos tendes têm tenh+ tinh> tive teve tive! tendo tid* ter^ terem termos",
        "abs a con de entre man ob re sus",
    ),
    "haver": ("hei hás há hão haj+ houve houve!", ""),
    "dar": ("dou dás dá damos dais dão dê dês deem dêem dei deu de! dav> dando dad* dar^", ""),
    "ver": (
        "vejo vês vê vemos vedes veem vêem vej+ vi> vi viu vi! vendo vist* ver^ verem vermos",
        "ante entre pre re",
    ),
    "vir": (
        "venho vens vem vimos vindes vêm venh+ vinh> vim veio vie! vind* vir^ virem",
        "ad con inter pro sobre",
    ),
    "pôr": (
        "ponho pões põe pomos pondes põem ponh+ punh> pus pôs puse! pondo post* por^ por porem "
        "pormos",
        "ante com contra de decom dis ex im indis inter justa o predis pressu pro re recom sobre "
        "su super trans",
    ),
    "fazer": ("faço faz faç+ fiz fez fize! far^ feit*", "des lique per re satis"),
    "dizer": ("digo diz dig+ disse disse! dir^ dit*", "ben con contra des mal pre"),
    "trazer": ("trago traz trag+ trouxe trouxe! trar^", ""),
    "poder": ("posso poss+ pude pôde pude!", ""),
    "querer": ("quer queir+ quis quise!", ""),
    "requerer": ("requeiro requer requeir+", ""),
    "saber": ("sei saib+ soube soube!", ""),
    "caber": ("caibo caib+ coube coube!", ""),
    "ler": ("leio lês lê lemos leem lêem lei+ li> li leu le! lendo lid* ler^", "re"),
    "crer": ("creio crês crê cremos creem crêem crei+ creu crendo crer^", "des"),
    "prover": ("provejo provê proveem provêem provej+", "des"),
    "rir": ("rio ris ri rimos riem ri+ riu ri! rindo rido rir^", "sor"),
    "valer": ("valho valh+", "equi"),
    "perder": ("perco perc+", ""),
    "ouvir": ("ouço oiço ouç+ oiç+", ""),
    "pedir": ("peço peç+", "des ex im desim"),
    "medir": ("meço meç+", ""),
    "aprazer": ("apraz aprouve aprouve!", ""),
    "abrir": ("abert*", "entre re"),
    "cobrir": ("cobert*", "des en re redes"),
    "escrever": ("escrit*", "re"),
}
_PARTICIPLES = """
    aces:acender circunscrit:circunscrever descrit:descrever eleit:eleger envolt:envolver
    extint:extinguir frit:fritar impress:imprimir imers:imergir inscrit:inscrever mort:morrer
    prescrit:prescrever pres:prender proscrit:proscrever reeleit:reeleger submers:submergir
    subscrit:subscrever suspens:suspender transcrit:transcrever enxut:enxugar
"""
_ACCENTED_IN_COMPOUNDS = {"tem": "tém", "tens": "téns", "vem": "vém", "vens": "véns"}
# Forms that two verbs share, with the usual one.
_MORE_LIKELY = """
    vir:vir virem:vir vira:virar lida:lidar fale:falar fales:falar falem:falar prove:provar
    provem:provar entrevista:entrevistar some:sumir somem:sumir eis:eis
"""


def _expand(entry: str) -> list[str]:
    stem, mark = entry[:-1], entry[-1]
    if mark == "+":
        return [stem + ending for ending in ("a", "as", "amos", "ais", "am")]
    if mark == ">":
        return [stem + ending for ending in ("a", "as", "am")] + _stressed(stem, ("amos", "eis"))
    if mark == "!":
        endings = ("ste", "mos", "stes", "ram", "ra", "ras", "sse", "sses", "ssem")
        endings_in_r = ("r", "res", "rmos", "rdes", "rem")
        stressed = _stressed(stem, ("ramos", "reis", "ssemos", "sseis"))
        return [stem + ending for ending in endings + endings_in_r] + stressed
    if mark == "^":
        return [stem + ending for ending in FUTURE_ENDINGS]
    if mark == "*":
        return [stem + ending for ending in ("o", "a", "os", "as")]
    return [entry]


def _stressed(stem: str, endings: tuple[str, ...]) -> list[str]:
    """`stem` with an accent on its last vowel, before each ending."""
    at = max(map(stem.rfind, "aeiou"))
    accents = {"a": "á", "e": "éê", "i": "í", "o": "ô", "u": "ú"}[stem[at]]
    return [stem[:at] + vowel + stem[at + 1 :] + ending for vowel in accents for ending in endings]


def _pairs() -> Iterator[tuple[str, str]]:
    for entry in _MORE_LIKELY.split():
        form, verb = entry.split(":")
        yield form, verb
    for verb, (entries, prefixes) in _VERBS.items():
        forms = [verb, *(form for entry in entries.split() for form in _expand(entry))]
        yield from ((form, verb) for form in forms)
        for prefix in prefixes.split():
            compound = prefix + verb.replace("ô", "o")
            yield compound, compound
            for form in forms:
                yield prefix + _ACCENTED_IN_COMPOUNDS.get(form, form), compound
    for entry in _PARTICIPLES.split():
        stem, verb = entry.split(":")
        yield from ((form, verb) for form in _expand(f"{stem}*"))


@cache
def irregular_forms() -> dict[str, str]:
    """Each form's infinitive."""
    return dict(reversed(list(_pairs())))
