"""Transformation-based learning on plain lists, recounting everything for each rule."""

from collections import Counter, defaultdict
from itertools import product

from hypothesis import strategies as st

from etiqueta.features.templates import Template

LABELS = "ABC"
VALUES = {"word": "uvwx", "pos": "PQ", "tag": LABELS}


def captured(term, sentence, position):
    """The set of values that a term reads; None is the edge. A sentence is a dict of lists."""
    places = [position + offset for offset in term.offsets]
    inside = [place for place in places if 0 <= place < len(sentence["word"])]
    edge = {None} if len(inside) < len(places) else set()
    if term.test is None:
        return {sentence[term.column][place] for place in inside} | edge
    for place in inside:
        if sentence[term.test.column][place] in term.test.values:
            return {sentence[term.column][place]}
    return edge


def words_of(sentences):
    return [(each, position) for each in sentences for position in range(len(each["word"]))]


def apply_rule(template, values, label, sentences):
    matches = [
        (sentence, position)
        for sentence, position in words_of(sentences)
        if all(
            v in captured(t, sentence, position)
            for t, v in zip(template.terms, values, strict=True)
        )
    ]
    for sentence, position in matches:
        sentence["tag"][position] = label


def _order(template, values):
    """Terms that read tags first; in each, values in order and then the edge."""
    keyed = [
        ("tag" not in (term.column, term.test and term.test.column), (value is None, value))
        for term, value in zip(template.terms, values, strict=True)
    ]
    return [key for _, key in sorted(keyed, key=lambda each: each[0])]


def learn_rules(templates, sentences, min_score, min_accuracy=0.0):
    """(template, values, label, fixed, broken) for each rule. Changes the sentences' `tag`."""
    while True:
        seen = defaultdict(Counter)
        for (sentence, position), (index, template) in product(
            words_of(sentences), enumerate(templates)
        ):
            for values in product(*(captured(term, sentence, position) for term in template.terms)):
                seen[index, values][sentence["tag"][position], sentence["label"][position]] += 1
        candidates = []
        for (index, values), pairs in seen.items():
            for label in {gold for _, gold in pairs}:
                fixed = sum(n for (tag, gold), n in pairs.items() if tag != gold == label)
                broken = sum(n for (tag, gold), n in pairs.items() if tag == gold != label)
                if fixed - broken >= min_score and fixed / (fixed + broken) >= min_accuracy:
                    order = broken - fixed, broken, index, _order(templates[index], values), label
                    candidates.append((order, (templates[index], values, label, fixed, broken)))
        if not candidates:
            return
        _, rule = min(candidates)
        yield rule
        apply_rule(*rule[:3], sentences)


def random_sentences(random, count):
    return [
        {
            name: random.choices(VALUES.get(name, LABELS), k=size)
            for name in ("word", "pos", "tag", "label")
        }
        for size in random.choices(range(10), k=count)
    ]


@st.composite
def _terms(draw):
    column = draw(st.sampled_from(["tag", "tag", "word", "pos"]))
    near = draw(st.sampled_from([0, 0, -1, -1, 1, 1, -2, 2, -6, 5]))
    far = near + draw(st.sampled_from([0, 0, 0, -2, 1, -4]))
    test = draw(st.sampled_from(["", "", "", "(tag=A)", "(tag={B,C})", "(pos=P)", "(word={u,v})"]))
    return f"{column}[{near};{far}]{test}"


templates = st.lists(_terms(), min_size=1, max_size=3).map(" ".join).map(Template.parse)
