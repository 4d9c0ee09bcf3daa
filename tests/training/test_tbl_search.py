from random import Random

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Template
from etiqueta.training.modules.tbl import search
from etiqueta.training.modules.tbl.parts import TaggedCorpus
from tests import naive_tbl
from tests.naive_tbl import LABELS


def fast_rules(templates, sentences, min_score, min_accuracy=0.0):
    frame = Frame.from_sentences({name: [s[name] for s in sentences] for name in sentences[0]})
    gold, tags = (frame[name].ids(Vocabulary(LABELS)) for name in ("label", "tag"))
    corpus = TaggedCorpus(frame, list(LABELS), gold, tags)
    found, rules = search.RuleSearch(templates, corpus, min_score, min_accuracy), []
    while best := found.propose():
        template = templates[best.template]
        values = tuple(map(corpus.value, template.terms, best.digits))
        rules.append((template, values, LABELS[best.label], best.fixed, best.broken))
        found.relabel(best.words, best.label)
    return rules


CONSTRAINED = [
    Template.parse("word[-1;-6](tag=A) pos_0"),
    Template.parse("tag[1;5](tag={B,C}) word[0;0](pos=P) tag[-1;-2]"),
]


@given(
    templates=st.lists(naive_tbl.templates, min_size=1, max_size=4),
    seed=st.integers(0, 1000),
    min_score=st.integers(1, 3),
    min_accuracy=st.sampled_from([0.0, 0.0, 0.75, 1.0]),
    cramped=st.booleans(),
)
@example(CONSTRAINED, 1, 1, 0.0, False)
@example(CONSTRAINED, 2, 1, 0.75, True)
def test_learns_the_rules_of_a_learner_that_recounts_everything(
    templates, seed, min_score, min_accuracy, cramped
):
    sentences = naive_tbl.random_sentences(Random(seed), 18)
    with pytest.MonkeyPatch.context() as patch:
        if cramped:  # What only a large corpus would meet: hashing, blocks and a full shortlist.
            patch.setattr(search, "_DIRECT_DOMAIN", 0)
            patch.setattr(search, "_BLOCK", 64)
            patch.setattr(search, "_SHORTLIST", 2)
        fast = fast_rules(templates, sentences, min_score, min_accuracy)
    assert fast == list(naive_tbl.learn_rules(templates, sentences, min_score, min_accuracy))


def test_a_template_with_too_many_values_is_refused():
    sentence = {name: ["A"] * 500 for name in ("tag", "label")}
    sentence["word"] = list(map(str, range(500)))
    template = Template.parse(" ".join(f"word[{-n};-9](tag=A)" for n in range(1, 8)))
    with pytest.raises(RecipeError, match="too many possible values"):
        fast_rules([template], [sentence], 1)
