import math
from collections import Counter, defaultdict

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import etiqueta
from etiqueta.errors import RecipeError
from etiqueta.models.markov import baum_welch
from etiqueta.training.modules.markov.contexts import default_cut
from tests.markov_toys import (
    QUIET,
    counted,
    frame_of,
    same_state,
    toy_corpus,
    words_of,
)

CORPUS = toy_corpus()


def naive_contexts(corpus, order, density, cut):
    """Kepler's algorithm 5.1, leaf by leaf."""
    counts = defaultdict(Counter)
    for sentence in corpus:
        labels = ("start", *(label for _, label in sentence), "end")
        for at in range(1, len(labels)):
            for first in range(max(at - order, 0), at + 1):
                counts[labels[first:at]][labels[at]] += 1
    tree = {context for context, seen in counts.items() if seen.total() >= density}

    def divergence(context):
        own, parent = counts[context], counts[context[1:]]
        return sum(
            n * math.log(n / own.total() * parent.total() / parent[x]) for x, n in own.items()
        )

    while weak := {c for c in tree - {c[1:] for c in tree} if divergence(c) < cut}:
        tree -= weak
    return {" ".join(context) or "(any)": counts[context] for context in tree}


@settings(max_examples=25)
@given(
    st.integers(0, 99), st.integers(1, 7), st.integers(1, 5), st.sampled_from([0.7, 2.5, 6, 1e6])
)
def test_the_context_algorithm_agrees_with_a_naive_one(seed, order, density, cut):
    corpus = toy_corpus(seed, 60)
    model = counted(corpus, "vlmc", order=order, density=density, cut=cut, smoothing="none")
    expected, table = naive_contexts(corpus, order, density, cut), model.tables()["contexts"]
    assert sorted(table.axes["context"]) == sorted(expected)
    for context, row in zip(table.axes["context"], table.tensor.tolist(), strict=True):
        seen = expected[context]
        assert row == pytest.approx([seen[label] / seen.total() for label in "ABC"], abs=1e-4)

    sentence = max(corpus, key=len)
    labels = ["start", *(label for _, label in sentence)]
    path = torch.tensor(["ABC".index(label) for label in labels[1:]])
    for part in model.contributions(frame_of(*words_of([sentence])), path):
        if part.name == "transition":
            suffixes = [" ".join(labels[n : part.position + 1]) for n in range(part.position + 1)]
            longest = next(each for each in [*suffixes, "(any)"] if each in expected)
            assert part.detail.startswith(f"{longest} →")


def test_the_default_cut_is_equation_6_4():
    history = torch.tensor([4, *([0, 1, 2, 3, 4] * 16)])  # 16 sentences of 4 words and 4 labels.
    assert default_cut(history, 4) == pytest.approx(3 * 4)


def spelled_out(*paths):
    """Each word tells its label, so that only the contexts matter."""
    return [[(label.lower(), label) for label in path] for path in paths]


def test_a_vlmc_finds_a_memory_that_a_trigram_lacks():
    corpus = spelled_out("AXYZA", "BXYZB") * 50 + [[("?", "A")], [("?", "B")]]
    frame = frame_of(list("axyz?"), list("bxyz?"))
    vlmc, hmm = counted(corpus, "vlmc", smoothing="em"), counted(corpus, smoothing="em")
    assert vlmc.summary()["order"] == 4
    assert vlmc.decode(frame)[[4, 9]].tolist() == [0, 1]
    assert hmm.marginals(frame)[4, 0] == pytest.approx(0.5, abs=0.01)


def test_deleted_interpolation_follows_brants():
    counts, events, votes = defaultdict(Counter), Counter(), [1, 1, 1]
    for sentence in toy_corpus(1, 40, "ABCDE"):
        labels = "#" + "".join(label for _, label in sentence) + "#"
        for at in range(1, len(labels)):
            context = labels[max(at - 2, 0) : at]
            events[context, labels[at]] += 1
            for first in range(len(context) + 1):
                counts[context[first:]][labels[at]] += 1
    for (context, label), count in events.items():
        seen = [counts[context[first:]] for first in range(len(context), -1, -1)]
        shares = [(each[label] - 1) / max(each.total() - 1, 1) for each in seen]
        votes[shares.index(max(shares))] += count
    corpus = toy_corpus(1, 40, "ABCDE")
    by_hand = counted(corpus, smoothing="fixed", weights=votes)
    torch.testing.assert_close(counted(corpus).contexts.scores, by_hand.contexts.scores)


def test_em_trusts_only_the_contexts_that_tell_something():
    corpus = spelled_out("AXA", "AXA", "BXB", "BXB", "AYA", "AYB", "BYA", "BYB") * 5
    model = counted(corpus, smoothing="em", em_iterations=200)
    names = model.tables()["contexts"].axes["context"]
    trust = dict(zip(names, model.contexts.trust[model.contexts.trust > 0].tolist(), strict=True))
    assert trust["A X"] > 0.8 > 0.7 > trust["A Y"]


def test_keplers_em_raises_the_score_of_the_training_labels():
    def score(iterations):
        model = counted(
            CORPUS, mixture=0.4, weights=[0, 1, 1], smoothing="em", em_iterations=iterations
        )
        paths = [torch.tensor(["ABC".index(label) for _, label in each]) for each in CORPUS[:20]]
        pairs = zip(words_of(CORPUS), paths, strict=False)
        return sum(
            p.score for words, path in pairs for p in model.contributions(frame_of(words), path)
        )

    assert score(0) < score(1) < score(5)


@pytest.mark.parametrize("recipe", ["pos-hmm", "pos-vlmc"])
def test_adding_a_corpus_equals_training_on_both(recipe, tmp_path):
    first, second = toy_corpus(1, 80, "ACD", "Uvwp"), toy_corpus(2, 80, "BC", "uvxyz")
    etiqueta.train(recipe, first, trainer=QUIET).save(tmp_path / "first")
    added = etiqueta.train(recipe, second, trainer=QUIET, model={"add_to": tmp_path / "first"})
    both = etiqueta.train(recipe, first + second, trainer=QUIET)
    assert same_state(added.state(), both.state())
    with pytest.raises(RecipeError, match="it observes"):
        counted(second, observe="shape", add_to=tmp_path / "first")


@pytest.mark.parametrize("recipe", ["kepler-hmm", "kepler-vlmc"])
def test_keplers_taggers_keep_a_known_word_to_its_tags(recipe):
    corpus = [[("o", "D"), ("canto", "N")], [("eu", "P"), ("canto", "V")]] * 40
    tagger = etiqueta.train(recipe, corpus, trainer=QUIET)
    assert tagger.tag_batch([["o", "canto"], ["eu", "canto"]]) == [["D", "N"], ["P", "V"]]
    assert len(tagger.k_best(["o", "canto"], 10)) == 2


def test_baum_welch_resumes_where_it_stopped(tmp_path, monkeypatch):
    def trained(trainer=QUIET, **more):
        model = {"order": 1, "baum_welch": {"iterations": 5, "start": "random", "tolerance": 0}}
        tagger = etiqueta.train("pos-hmm", CORPUS, CORPUS, model=model, trainer=trainer, **more)
        return tagger.model.state()

    whole = trained()
    assert not same_state(trained({**QUIET, "max_epochs": 2}, checkpoint=tmp_path), whole)
    calls, conclude = [], baum_welch.BaumWelch.conclude
    monkeypatch.setattr(
        baum_welch.BaumWelch, "conclude", lambda *given: calls.append(conclude(*given))
    )
    assert same_state(trained(checkpoint=tmp_path), whole)
    assert len(calls) == 3


def test_baum_welch_learns_new_words_from_raw_text(tmp_path):
    (tmp_path / "raw.txt").write_text("O gato dorme. O rato dorme. " * 5, encoding="utf-8")
    corpus = [[("O", "D"), (noun, "N"), ("dorme", "V"), (".", "P")] for noun in ("gato", "cão")] * 5
    options = {"iterations": 3, "text": tmp_path / "raw.txt", "keep_labels": True}
    tagger = etiqueta.train("pos-hmm", corpus, model={"baum_welch": options}, trainer=QUIET)
    nouns = tagger.tables()["emissions"].to_pandas()["N"]
    assert nouns[["cão", "gato", "rato"]].tolist() == pytest.approx([0.25, 0.5, 0.25], abs=0.01)


@pytest.mark.parametrize(
    ("recipe", "model"),
    [
        ("pos-vlmc", {"cut": 2}),
        ("pos-hmm", {"order": 1, "baum_welch": {"iterations": 2}}),
        ("pos-hmm", {"order": 2, "baum_welch": {"iterations": 2}}),
    ],
)
def test_two_processes_learn_exactly_what_one_does(recipe, model, monkeypatch):
    monkeypatch.setattr(baum_welch, "block_rows", lambda *_: 50)
    one, two = (
        etiqueta.train(recipe, CORPUS, model=model, trainer={**QUIET, "devices": devices})
        for devices in (1, 2)
    )
    assert same_state(one.model.state(), two.model.state())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 3}, "between 1 and 2"),
        ({"observe": []}, "at least one column"),
        ({"observe": {"word": -1}}, "negative"),
        ({"observe": "word[1;3]"}, "has a range"),
        ({"smoothing": "fixed", "weights": [0.5, 0.5]}, "must be 3 numbers"),
        ({"weights": [1, 1, 1]}, "smoothing: fixed"),
        ({"paired": True, "order": 1}, "second order"),
        ({"mixture": 0.4, "next_label": 1}, "mixture"),
        ({"baum_welch": {"start": "random"}}, "iterations"),
        ({"baum_welch": {"iterations": 1, "keep_labels": True}}, "needs model.baum_welch.text"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(RecipeError, match=message):
        counted(CORPUS, **options)
