"""The forms of Portuguese verbs that no suffix rule leads back from."""

from __future__ import annotations

import re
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
# The endings that each mark stands for, and those that put an accent on the stem.
_MARKS = {
    "+": ("a as amos ais am", ""),
    ">": ("a as am", "amos eis"),
    "!": ("ste mos stes ram ra ras sse sses ssem r res rmos rdes rem", "ramos reis ssemos sseis"),
    "^": (" ".join(FUTURE_ENDINGS), ""),
    "*": ("o a os as", ""),
}
_ACCENTS = {"a": "á", "e": "éê", "i": "í", "o": "ô", "u": "ú"}


def _expand(entry: str) -> list[str]:
    if entry[-1] not in _MARKS:
        return [entry]
    stem, (plain, stressed) = entry[:-1], map(str.split, _MARKS[entry[-1]])
    at = max(map(stem.rfind, "aeiou"))
    stems = [stem[:at] + vowel + stem[at + 1 :] for vowel in _ACCENTS.get(stem[at], "")]
    return [stem + end for end in plain] + [each + end for each in stems for end in stressed]


@cache
def irregular_forms() -> dict[str, str]:
    """Each form's infinitive."""
    pairs = re.findall(r"(\w+):(\w+)", _MORE_LIKELY)
    for verb, (entries, prefixes) in _VERBS.items():
        forms = [verb, *(form for entry in entries.split() for form in _expand(entry))]
        pairs += [(form, verb) for form in forms]
        for prefix in prefixes.split():
            compound = prefix + verb.replace("ô", "o")
            pairs.append((compound, compound))
            pairs += [(prefix + _ACCENTED_IN_COMPOUNDS.get(form, form), compound) for form in forms]
    for stem, verb in re.findall(r"(\w+):(\w+)", _PARTICIPLES):
        pairs += [(form, verb) for form in _expand(f"{stem}*")]
    return dict(reversed(pairs))
