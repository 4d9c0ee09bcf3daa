"""What every recipe's tagger promises, whatever its family."""

import json
import math
import pickle
import random

import pytest
import torch

import etiqueta
from etiqueta.formats import read_documents
from etiqueta.text.schemes import may_follow

CHAINS = ["pos-crf", "pos-hmm", "pos-vlmc", "ner-hmm", "ner-crf", "ner-crf-lg", "np-crf"]
RECIPES = [*CHAINS, "pos-tbl", "np-tbl"]
SPANS = [recipe for recipe in RECIPES if not recipe.startswith("pos")]
WORDS = ["Helena", "Xavante", "visitou", "a", "fábrica", "em", "Lisboa", "."]

every_recipe = pytest.mark.parametrize("recipe", RECIPES)
every_chain = pytest.mark.parametrize("recipe", CHAINS)


@pytest.fixture(scope="module")
def sentences(sample):
    documents = read_documents(sample[1])
    real = [[word.form for word in each.words] for doc in documents for each in doc.sentences]
    return [*real, [], ["só"], ["#", "", "a b", "\n", "😀", "ZZZ"], []]


def is_legal(labels):
    return all(may_follow(a, b, "iob2") for a, b in zip([None, *labels], labels, strict=False))


@every_recipe
def test_it_learns(trained, sample, recipe):
    report = trained(recipe).evaluate(sample[0])
    assert (report.f1 if recipe in SPANS else report.accuracy) > 0.8


@every_recipe
def test_results_do_not_depend_on_batch_or_order(trained, sentences, recipe):
    tagger = trained(recipe)
    together = tagger.tag_batch(sentences)
    assert list(map(len, together)) == list(map(len, sentences))
    assert {label for labels in together for label in labels} <= set(tagger.labels)
    assert together == [tagger.tag(sentence) for sentence in sentences]
    order = random.Random(0).choices(range(len(sentences)), k=600)
    assert tagger.tag_batch([sentences[i] for i in order]) == [together[i] for i in order]
    assert tagger.tag_batch([]) == []


@every_recipe
def test_a_saved_or_pickled_tagger_is_the_same(trained, sentences, tmp_path, recipe):
    tagger = trained(recipe)
    tagger.save(tmp_path / "one.safetensors")
    loaded = etiqueta.load(tmp_path / "one.safetensors", "cpu")
    assert loaded.tag_batch(sentences) == tagger.tag_batch(sentences)
    assert pickle.loads(pickle.dumps(loaded)).tag_batch(sentences) == tagger.tag_batch(sentences)
    for name, table in tagger.tables().items():
        assert torch.equal(loaded.tables()[name].tensor, table.tensor), name
    loaded.save(tmp_path / "two.safetensors")
    assert (tmp_path / "two.safetensors").read_bytes() == (
        tmp_path / "one.safetensors"
    ).read_bytes()


@every_recipe
def test_documents_do_not_depend_on_their_batch(trained, sample, recipe):
    texts = [document.text for document in read_documents(sample[1])] + ["", " \n"]
    tagger = trained(recipe)
    for together, text in zip(tagger.pipe(texts), texts, strict=True):
        assert together.text == text
        assert together.columns == tagger(text).columns
        for span in together.entities + together.noun_phrases:
            assert span.text == text[span.start : span.end]


@every_recipe
def test_curly_quotes_and_decomposed_accents_tag_like_plain_ones(trained, recipe):
    plain = ['"', "A", "fábrica", "não", "abre", '"', "."]
    fancy = ["“", "A", "fa\u0301brica", "na\u0303o", "abre", "”", "."]
    assert trained(recipe).tag(fancy) == trained(recipe).tag(plain)


@every_recipe
def test_tables_and_summary_are_labelled(trained, recipe):
    tagger = trained(recipe)
    assert tagger.tables()
    for table in tagger.tables().values():
        assert table.to_pandas().size == table.tensor.numel()
    assert json.loads(json.dumps(tagger.model.summary()))


@pytest.mark.parametrize("recipe", SPANS)
def test_span_labels_are_legal_iob2(trained, sentences, recipe):
    words = [word for sentence in sentences for word in sentence]
    draw = random.Random(1)
    salad = [draw.choices(words, k=draw.randint(1, 12)) for _ in range(200)]
    assert all(map(is_legal, trained(recipe).tag_batch(salad)))


@every_chain
def test_marginals_are_the_sum_of_all_paths(trained, recipe):
    tagger, words = trained(recipe), WORDS[:2]
    paths, marginals = tagger.k_best(words, 5000), tagger.marginals(words).to_pandas()
    assert paths[0].labels == tagger.tag(words)
    assert len({tuple(path.labels) for path in paths}) == len(paths)
    assert [path.probability for path in paths] == sorted(
        (p.probability for p in paths), reverse=True
    )
    assert math.fsum(path.probability for path in paths) == pytest.approx(1, abs=1e-3)
    for position in range(2):
        for label in marginals.columns:
            summed = math.fsum(path.probability for path in paths if path.labels[position] == label)
            assert marginals[label].iloc[position] == pytest.approx(summed, abs=1e-3)


@every_chain
def test_any_label_can_be_fixed(trained, recipe):
    tagger = trained(recipe)
    for label in tagger.labels:
        labels = tagger.tag(WORDS, allowed={3: label})
        assert labels[3] == label
    choices = tagger.labels[:2]
    assert tagger.tag(WORDS, allowed=[choices, *[None] * 7])[0] in choices
    with pytest.raises(etiqueta.EtiquetaError, match="no label 'nope'"):
        tagger.tag(WORDS, allowed={0: "nope"})


@pytest.mark.parametrize("recipe", [recipe for recipe in SPANS if recipe in CHAINS])
def test_confidence_is_the_probability_of_the_exact_span(trained, recipe):
    tagger = trained(recipe)
    document = tagger("Visitou Lisboa ontem")
    paths = tagger.k_best(document.columns["word"], 10_000)
    assert document.spans[tagger.task]
    for span in document.spans[tagger.task]:
        first, stop = document.starts.index(span.start), document.ends.index(span.end) + 1
        wanted = [f"B-{span.label}"] + [f"I-{span.label}"] * (stop - first - 1)
        expected = math.fsum(
            probability
            for labels, probability in paths
            if labels[first:stop] == wanted and labels[stop : stop + 1] != [f"I-{span.label}"]
        )
        assert span.confidence == pytest.approx(expected, abs=2e-3)


@every_chain
def test_the_parts_of_an_explanation_add_up(trained, recipe):
    tagger = trained(recipe)
    for position in (0, 3, 7):
        why = tagger.explain(WORDS, position)
        assert why.label == tagger.tag(WORDS)[position]
        assert why.runner_up not in (None, why.label)
        assert why.score >= why.runner_up_score
        assert sum(part.chosen for part in why.parts) == pytest.approx(why.score, abs=1e-2)
        assert sum(part.rival for part in why.parts) == pytest.approx(why.runner_up_score, abs=1e-2)


@every_recipe
@pytest.mark.parametrize("labels", [["NA", "no", "0"], ["X", "X", "X"], ["B-A", "I-A", "O"]])
def test_any_tag_set_however_small(recipe, labels):
    sentence = list(zip(["the", "cat", "sleeps"], ["D", "N", "V"], labels, strict=True))
    tagger = etiqueta.train(
        recipe, [sentence] * 12, device="cpu", trainer={"enable_progress_bar": False}
    )
    assert tagger.tag(["the", "cat", "sleeps"]) == labels
