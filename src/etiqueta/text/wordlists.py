"""The closed lists of Portuguese words that the tokenizer consults. All are in lower case."""

from __future__ import annotations


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


ARTICLES = word_set("o a os as um uma uns umas")
PREPOSITIONS = word_set("""
    a ante após até com contra de desde em entre para perante por sem sob sobre
""")
CONJUNCTIONS = word_set("e ou mas nem que se como quando porque embora enquanto pois")
SUBJECTS = word_set("eu tu ele ela nós vós eles elas você vocês")
PRONOUNS = word_set("""
    me te se lhe lhes nos vos o a os as lo la los las no na nas vo
    mo ma mos mas to ta tos tas lho lha lhos lhas
""")
AFTER_LOST_CONSONANT = word_set("lo la los las")
_CONTRACTED = word_set("do da dos das no na nos nas ao aos à às pelo pela pelos pelas num numa")

DANGLING = ARTICLES | PREPOSITIONS | CONJUNCTIONS | _CONTRACTED
"""Words that no heading or sentence ends with."""

BEFORE_TITLES = word_set("""
    jornal diário semanário revista livro romance conto poema obra filme peça novela série programa
    disco álbum canção música ópera quadro exposição espetáculo espectáculo banda grupo restaurante
    chamado chamada intitulado intitulada senhor senhora dona
""")
"""Words that bring in a name such as `O Globo`, which looks like the start of a sentence."""

OPENERS = (
    DANGLING
    | SUBJECTS
    | word_set("""
    este esta estes estas
    esse essa esses essas aquele aquela isto isso neste nesta nesse nessa não já há é foi era
    também ainda assim depois antes agora hoje ontem então porém contudo segundo apesar além quem
    qual onde tudo todos todas nada ninguém cada muitos alguns outro outra outros seu sua meu minha
    só aqui durante talvez
    """)
)
"""Words that are capitalised because they open a sentence, and hardly ever inside a name."""
