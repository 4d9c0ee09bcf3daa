"""The engine against what Unitex itself matched."""

import json
from functools import cache

import pytest

from etiqueta.grammar import Dictionary, Grammar

GRAPHS = [
    "dnum-Dnum",
    "dnum-Dnum-ord",
    "hatempo-HaTempo",
    "hatempo-Numeral",
    "names-Aposto",
    "names-Data",
    "names-Fala",
    "names-Lugar",
    "names-Nome",
    "names-Proprio",
    "names-Sigla",
    "names-Sujeito",
]

load_dictionary = cache(Dictionary.load)


def test_every_reference_file_is_checked(shared):
    assert {path.stem for path in (shared / "unitex/expected").iterdir()} == set(GRAPHS)


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("dictionary", ["DELAF_PB.dic.gz", "DELAF_PB.bin"])
def test_matches_equal_those_of_unitex(shared, dictionary, name):
    unitex = shared / "unitex"
    folder, _, graph = name.partition("-")
    path = unitex / "graphs" / folder / f"{graph.replace('HaTempo', '1 - HaTempo')}.grf"
    grammar = Grammar.load(path, load_dictionary(unitex / "dictionaries" / dictionary))
    records = (unitex / "expected" / f"{name}.jsonl").read_text("utf-8").splitlines()
    expected = list(map(json.loads, records))
    found = [
        {"line": match.document + 1, "start": match.start, "end": match.end, "text": match.text}
        | ({"merged": match.merged} if "merged" in expected[0] else {})
        for match in grammar.locate((unitex / "text.txt").read_text("utf-8").split("\n"))
    ]
    assert found == expected


def test_the_sentence_graph_loads_and_its_line_break_matches_nothing(shared):
    grammar = Grammar.load(shared / "unitex/graphs/sentence/Sentence.grf")
    matches = grammar.locate("Chegou o sr. Rui. Saiu\nLogo voltou")
    assert [match.merged for match in matches] == ["Chegou", "sr. Rui", ".{S} Saiu", "Logo"]
