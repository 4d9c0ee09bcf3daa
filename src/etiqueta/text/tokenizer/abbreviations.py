"""Whether a period belongs to the word before it, ends a sentence, or does both."""

from __future__ import annotations

import re
from typing import Literal

from etiqueta.text.normalization import normalize
from etiqueta.text.tokenizer.words import Words
from etiqueta.text.wordlists import ARTICLES, word_set

Role = Literal["word", "sentence", "both"]

_TITLES = word_set("""
    sr sra srs sras srta snr snra dr dra drs dras prof profa profs profas eng enga arq exmo exma
    exmos exmas ilmo ilma revmo sto sta st mr mrs mme mlle pe fr mons gen cel ten sgt maj brig alm
    cmte cmdt dep sen pres gov des av pç pça lgo trav rod cf vs ex v.g e.g i.e p.ex desa desemb rel
    relª adv advs cons insp sarg subten pref enf psic rev revdo emb estr jd pq vl urb edif cfr dott
    msc revma exmº exmª ilmº ilmª
""")
"""Abbreviations that lean on the next word, and so seldom end a sentence."""

_CAPITALISED = word_set("""
    min ver cap sec dir sup esp ap ac ag apel rec emb decl reg inst instr res port súm sum dec
    const trib fed est mun munic cív civ crim pen trab proc câm cam seç ger exec téc tec ind nac
    int bras cond conj lot hosp fac esc col lab bibl sd cb pr ms inf ext extr ord fund comp compl
    conv del prov med aux ass coop distr transp serv eg egr mem circ par inq enunc gal mal cal me
    vig asp resp superint norm
""")
"""Abbreviations when they are capitalised: courts, offices and parts of names and addresses."""

_DOUBLED = word_set("MM DD")
"""Superlatives of address, as in `MM. Juiz`."""

_CLOSING = word_set("etc jr ltda lda inc corp bros s.a a.c d.c")
"""Abbreviations that close a name or a list, so that a capital after them opens a sentence."""

_GENERAL = _CLOSING | word_set("""
    cia co pág págs pag pags pp pg pgs fl fls vol vols art arts séc sécs ed eds org orgs trad coord
    tel tels telef tlm fig figs tab obs op cit ibid id al apto apt aprox depto dept dpto univ fund
    assoc soc adm máx mín min seg hab núm nº n.º nr ref proc lic esq dto qtd qtde cód exa exas ph.d
    jan fev abr jun jul ago nov sáb sab qua qui sex incs parág ún ss segs doc docs julg publ unid
    und pct cx dz colh xíc tam temp aut hrs pgto pagto venc transf incl excl ilustr reimpr ampl att
    atte bl qd lt cj dif adj subst sing pl masc fem lat ingl cient alín
""")
"""Abbreviations that may end a sentence."""

_BEFORE_NUMBERS = word_set("""
    cap caps num n no nos par dec mar mai set out dez sec ap p r v c ag res port súm sl and ram max
    pop est alt larg
""")
"""Words that are abbreviations when a number follows their period."""

_PARTS = word_set("cap caps par sec n num")
"""Those that a Roman numeral may follow."""
_ROMAN = re.compile("[IVXL]{1,7}")
_MONTHS = word_set("mar mai set out dez")
"""Those that are also words."""
_MEASURES = word_set("col cols gr grs lts mts comp caps pes dorm gar")
"""Abbreviations after a number, when the sentence goes on."""

_WEEKDAYS = word_set("seg ter qua qui sex sáb sab dom")
_LISTED = _TITLES | _GENERAL | _BEFORE_NUMBERS | _MEASURES | _WEEKDAYS
NUMBERED = _GENERAL | _BEFORE_NUMBERS
"""Abbreviations that a number may follow."""
_TIMES_OF_DAY = word_set("manhã tarde noite madrugada cedo meio-dia meia-noite feriado feriados")
_BEFORE_NON_DAY = word_set("um meu teu seu esse grande a de vou vai quero pode deve que sem")
"""After these, `dom` is a gift and `ter` is a verb."""
_ACRONYMS = word_set("eua usa onu urss ue eu otan fmi oms psp gnr cpf rg cia fbi clt sus oab usp")
_OFFICES = re.compile(r"(?:ex-|vice-)?(?:president|secretári|embaixad|ministr|diret|senad|chefe)")
_LETTERED = word_set("""
    vitamina hepatite gripe plano série classe tipo anexo apêndice grupo bloco letra lado ponto
    raio raios geração categoria turma opção alternativa nota século dia hora fator factor modelo
    nível portão setor sector torre ala linha eixo
""")
"""Nouns that take a letter for a name, which is then no initial."""

# A Portuguese word ends in a vowel or in one of l, m, r, s, x and z.
_CLIPPED = re.compile(
    r"[^\W\d_]{1,5}[bcçdfgjpqtv]|[^\W\d_]{0,4}(?:[bcdfgptv][lr]|rl|[ln]h)|[bcdfgjlmnpqrtv]{2,3}s"
)
_BORROWED = word_set("""
    top pop app web net chat chip kit clip shop spot post blog vlog link print set hit gif pub rap
    trap pet fast food led hd dvd cd pc tv pdf sob job lag bug feed ipad trend stop slot vc vcs tb
    tbm hj pq mt mto obg sdd ctg cmg td qd qdo kd msg vdd pf pfv sqn aff kg mg off tablet ticket
    light diet short sport resort script input start smart flat round stand
    cds dvds pcs tvs hds pdfs gps sms mds sdds bjs vdds msgs rsrs pqs tds
""")
"""Whole words and chat spellings that end as only an abbreviation otherwise does."""
_INITIALS_OR_ORDINAL = re.compile(r"[^\W\d_éÉ](?:\.[^\W\d_])*|\w+\.?[ºª°]s?")
_TRADES = word_set("Indústria Indústrias Comércio Crédito Participações Empreendimentos")
"""These may follow `S.A.` inside a company's name."""
_VERB_OR_ADVERB = ("ou", "aram", "eram", "iram", "ava", "avam", "amos", "emos", "mente", "ei")


def may_be_abbreviated(word: str) -> bool:
    """Whether a period straight after this normalised word needs `period_role`."""
    lower = word.lower()
    if lower in _LISTED or (lower in _CAPITALISED and word.istitle()) or word in _DOUBLED:
        return True
    if lower[-1:] in ("a", "e", "o", "s", "m") and word[-2:].isascii() and word.isalpha():
        # Nearly every word ends so, and is spared the searches below.
        return len(word) == 1 or (len(word) < 5 and lower[-1] == "s" and _looks_clipped(word))
    return _looks_clipped(word) or _INITIALS_OR_ORDINAL.fullmatch(word) is not None


def is_numbered(word: str) -> bool:
    """`no.` is `número`, and so no contraction."""
    return word.lower() in _BEFORE_NUMBERS


def period_role(words: Words, period: int) -> Role:
    """What a period after a possible abbreviation ends. The end of the text counts as kind `O`."""
    word = normalize(words.forms[period - 1])
    lower = word.lower()
    following = words.kinds[period + 1 : period + 2] or "O"
    if period > 1 and words.starts[period - 1] == words.starts[period - 2]:
        return "sentence"
    if following in ",:" and word[0].isalpha():
        return "word"
    if lower in _TITLES or (word in ("d", "r", "s") and following == "C"):
        is_state = word.isupper() and len(word) == 2 and following == "O"
        return "sentence" if is_state else "word"
    if word in _DOUBLED:
        return "word" if following == "C" and _before(words, period).isalpha() else "sentence"
    if following == "l" and _is_in_phrase(words, period, lower):
        return "word"
    if len(word) == 1 and word.isupper():
        return "word" if _is_initial(words, period, following) else "sentence"
    if following in "CO" and _is_acronym(words, period, word):
        return "sentence"
    if lower in _CAPITALISED and word.istitle() and following != "O":
        return "word"
    if lower in _BEFORE_NUMBERS and len(word) > 1:
        is_roman = (
            lower in _PARTS and following == "C" and _ROMAN.fullmatch(words.forms[period + 1])
        )
        return "word" if following == "d" or is_roman else "sentence"
    if following == "C" and _is_dotted_acronym(words, period, word):
        return "both"
    if lower in _GENERAL or ("." in word and word[0].isalpha()):
        return "both" if _opens_sentence(words, period, lower, following) else "word"
    if lower in _MEASURES:
        return "sentence"
    if lower in _WEEKDAYS:
        return "word" if following in "ld-s" and _is_in_timetable(words, period) else "sentence"
    if _INITIALS_OR_ORDINAL.fullmatch(word):
        return "sentence" if following in ("O" if word[0].isdigit() else "OC") else "word"
    return "word" if _goes_on(words, period, following) else "sentence"


def _looks_clipped(word: str) -> bool:
    lower = word.lower()
    return not word.isupper() and lower not in _BORROWED and _CLIPPED.fullmatch(lower) is not None


def _before(words: Words, period: int) -> str:
    """The word before the abbreviation."""
    return words.forms[period - 2] if period > 1 else ""


def _is_acronym(words: Words, period: int, word: str) -> bool:
    """In `votou no PP.`, the capitals are the word's own, and it is not `pp.` for pages."""
    is_alone = not _before(words, period).isupper()
    return word.isupper() and word.isalpha() and word.lower() not in _CLOSING and is_alone


def _is_dotted_acronym(words: Words, period: int, word: str) -> bool:
    """Whether this is like `E.U.A.`, which ends a phrase, and not the initials before a surname."""
    letters = word.lower().split(".")
    if len(letters) < 2 or not word.isupper() or word.lower() in _CLOSING:
        return False
    before = [form.lower() for form in words.forms[max(0, period - 5) : period - 1]]
    if any(map(_OFFICES.match, before)):
        return False  # As in `o presidente dos E.U.A. Barack Obama`.
    is_plural = _before(words, period).lower() in ("os", "as", "nos", "nas", "dos", "das", "aos")
    is_place = before[-1:] in (["no"], ["na"]) or before[-2:] in (["em", "o"], ["em", "a"])
    return is_plural or len(letters) + is_place > 3 or "".join(letters) in _ACRONYMS


def _is_in_phrase(words: Words, period: int, lower: str) -> bool:
    """Whether a word that might end a sentence is part of a date, a measure or a citation."""
    before, after = words.kinds[max(0, period - 3) : period - 1], words.forms[period + 1]
    if lower in _MONTHS:
        has_day = before == "dl" and _before(words, period) == "de"
        return has_day or (after == "de" and words.kinds[period + 2 : period + 3] == "d")
    if lower in _MEASURES:
        return before.endswith("d")
    return lower == "par" and normalize(after) in ("único", "unico", "primeiro", "segundo")


def _is_initial(words: Words, period: int, following: str) -> bool:
    if words.kinds[period + 2 : period + 3] == "a":
        return True
    if following in "CO" and normalize(_before(words, period)).lower() in _LETTERED:
        return False
    start = words.starts[period - 1]
    letters_item = (
        words.text[max(0, start - 1) : start] in "\r\n" and words.text[start] in "ABCDEFGH"
    )
    return following != "O" or letters_item


def _opens_sentence(words: Words, period: int, lower: str, following: str) -> bool:
    """Whether what follows an abbreviation that may end a sentence starts a new one."""
    if following != "C":
        return following == "O" or (following == "(" and lower == "etc")
    after, before = words.forms[period + 1], _before(words, period)
    if lower == "etc" or after.endswith(_VERB_OR_ADVERB):
        return True
    if after.isupper() or after.lower() in _LISTED or after in _TRADES:
        return False
    # A unit after its number closes a phrase, as a company's kind does after its name.
    is_unit = before[:1].isdigit() and words.forms[period - 1].islower()
    return is_unit or (lower in _CLOSING and (before[:1].isupper() or before[:1].isdigit()))


def _is_in_timetable(words: Words, period: int) -> bool:
    before, after = _before(words, period).lower(), words.forms[period + 1 : period + 4]
    is_dated = before in ("no", "na", "próximo", "próxima", "último", "última")
    if is_dated or words.forms[max(0, period - 3) : period - 1] in (["em", "o"], ["em", "a"]):
        return True
    if before not in _BEFORE_NON_DAY and not _TIMES_OF_DAY.isdisjoint(map(normalize, after)):
        return True
    near = words.forms[max(0, period - 5) : period - 1] + words.forms[period + 1 : period + 5]
    return any(form.lower() in _WEEKDAYS or re.match(r"\d+[h:/]", form) for form in near)


def _goes_on(words: Words, period: int, following: str) -> bool:
    """Whether the sentence goes on after an unlisted word that looks like an abbreviation."""
    if following == "l":
        return not words.is_uncased(period)
    word = words.forms[period - 1]
    is_short = len(word) <= 4 or (word.istitle() and _before(words, period) in ARTICLES)
    # In a citation or an address, abbreviations come in runs.
    in_run = "a" in (words.kinds[period + 2 : period + 3], words.kinds[max(0, period - 2)])
    return (following == "d" and is_short) or (following in "Cd" and in_run)
