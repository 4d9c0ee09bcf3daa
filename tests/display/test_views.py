import re
from html import unescape

import pytest
import torch

from etiqueta import Document, Pipeline, Span
from etiqueta.grammar import Grammar
from etiqueta.models.explanation import Explanation, Part
from etiqueta.models.table import Table


def rows(thing):
    """The text of each cell of each row."""
    return [
        [
            unescape(re.sub("<.*?>", "", cell)).strip()
            for cell in re.findall("<t[dh].*?</t[dh]>", row)
        ]
        for row in re.findall("<tr>(.*?)</tr>", thing._repr_html_())
    ]


def test_a_long_document_is_cut_with_its_spans_closed():
    text = "é" * 15_000
    html = Document(text, spans={"entities": [Span(9990, 12000, "X", "")]})._repr_html_()
    assert html.count("é") == 10_000
    assert html.count("<mark") == html.count("</mark>") == 2  # One is in the legend.
    assert "The first 10,000 of 15,000 characters" in html


def test_folded_parts_still_add_up():
    parts = [Part(f"f{n}", n / 4, -n / 2) for n in range(40, 0, -1)] + [Part("shared", 3, 3)]
    *shown, total = rows(Explanation(["a"], 0, "X", "Y", 208, -407, parts))[1:]
    assert [row[0] for row in shown[:2]] == ["f40", "f39"] and len(shown) == 16
    assert [sum(float(row[side]) for row in shown) for side in (1, 2)] == [208, -407]
    assert total[1:4] == ["208.00", "-407.00", "+615.00"]


def test_a_wide_table_keeps_the_columns_that_matter():
    values = torch.zeros(2, 400)
    values[0, 399], values[1, 200], values[1, 399] = 1, 0.25, -torch.inf
    table = Table(values, {"word": ["a", "b"], "label": [f"T{n}" for n in range(400)]}, "weight")
    head, first, second = rows(table)
    assert (first[head.index("T399")], second[head.index("T200")]) == ("1.000", "0.250")
    assert second[head.index("T399")] == "-inf" and len(head) == 26


def test_a_grammar_lists_its_rules_as_they_are_called():
    grammar = Grammar.parse("A = {X: @C}\nlist B = um, dois\nC = @B <NB>")
    assert rows(grammar)[1:] == [
        ["A", "@C", "<X>, </X>"],
        ["C", "@B, <NB>", ""],
        ["B", "um, dois", ""],
    ]
    assert "Grammar A" in Grammar.from_state(grammar.state())._repr_html_()


def test_a_pipeline_shows_each_tagger(trained):
    html = Pipeline([trained("pos-hmm"), trained("np-tbl")])._repr_html_()
    assert re.findall("<caption>(.*?)<", html) == ["pos by hmm", "noun_phrases by tbl"]


def test_rules_show_their_counts(trained):
    rules = trained("pos-tbl").model.rules
    first = rules[0]
    assert rows(rules)[1][:5] == list(map(str, [1, first, first.fixed, first.broken, first.gain]))


BAD = "<img src=x>"


@pytest.mark.parametrize(
    "thing",
    [
        Document(BAD, spans={"entities": [Span(0, 4, BAD, "<img")]}),
        Explanation([BAD, BAD], 0, BAD, BAD, 1, 0, [Part(BAD, 1, 0, BAD)], [BAD]),
        Explanation([BAD], 0, BAD, None, 1, None, [Part(BAD, 1, 1, BAD)]),
        Table(torch.ones(1, 1), {BAD: [BAD], "label": [BAD]}, BAD),
        Table(torch.ones(1), {"label": [BAD]}, BAD),
        Grammar.parse(f"A = '{BAD}' {{\"{BAD}\"}}"),
    ],
)
def test_the_users_text_is_neither_markup_nor_mathematics(thing):
    html = thing._repr_html_()
    assert "<img" not in html and "&lt;img" in html
    assert "mathjax_ignore" in html.partition(">")[0]
