"""Every model on a GPU, beside the same model on the CPU."""

import copy
import json
from itertools import islice

import pytest
import torch

import etiqueta
from etiqueta.formats import read_documents
from etiqueta.models.base import ChainModel
from etiqueta.tagging.registry import MODELS, SOURCES
from etiqueta.tagging.storage import state_bytes
from tests.devices.simulation import DEVICE, refuse_waits_in_time_loops

TEXT = "A Petrobras de São Paulo investiu. Custou R$ 2 em 2023. O gato dorme. Xyzw!"
WORDS = ["A", "Maria", "Silva", "mora", "em", "Lisboa", "e", "zurzia", "."]
PENALISED = {"model.l1": 0.01, "model.l2": 0.1}
AS_CHOICE = {"model.temperature": 1, "model.hints": ["tags.top"]}

# Each is a recipe and changes to it. Between them they take every path that holds tensor code.
TRAININGS = {
    "hmm": ("pos-hmm", {}),
    "hmm of spans": ("pos-hmm", {"task": "entities", "model.paired": True}),
    "hmm by em": ("kepler-hmm", {"model.smoothing": "em", "model.em_iterations": 2}),
    "hmm with a mixture": (
        "kepler-hmm",
        {"model.smoothing": "em", "model.em_iterations": 2, "model.mixture": 0.5},
    ),
    "baum-welch": ("pos-hmm", {"model.baum_welch": {"iterations": 2}}),
    "baum-welch from chance": (
        "pos-hmm",
        {"model.baum_welch": {"iterations": 1, "start": "random"}},
    ),
    "vlmc": ("pos-vlmc", {}),
    "crf": ("pos-crf", {}),
    "crf of spans": ("pos-crf", {"task": "entities", "data.scheme": "bilou", **PENALISED}),
    "crf of partial labels": ("pos-crf", {"data.unlabelled": "DET"}),
    "choice": ("pos-crf", {"model.family": "choice", "model.tag": "case", **AS_CHOICE}),
    "tbl": ("pos-tbl", {}),
    "tbl with constraints": ("santos-c4", {"columns.pos.recipe": "pos-hmm"}),
    "rule": ("ner-lg", {"data.tokenizer": None}),
}


def train(name, corpus, dev, device, **changes):
    recipe, own = TRAININGS[name]
    brief = {"trainer.enable_progress_bar": False}
    if name.startswith(("crf", "choice")):
        brief |= {"model.epochs": 2, "trainer.limit_train_batches": 2, "model.batch_words": 400}
    if name.startswith("tbl"):
        brief |= {"model.max_rules": 6, "model.min_score": 1}
    return etiqueta.train(recipe, corpus, dev, device=device, **brief | own | changes)


@pytest.fixture(autouse=True)
def few_batches(monkeypatch):
    """Each operator costs a trip through Python here."""
    monkeypatch.setattr("etiqueta.training.modules.crf.batches.FEWEST_STEPS", 2)


def answers(tagger):
    """All that a tagger can be asked: what must be equal, and numbers that must be close."""
    documents = list(tagger.pipe([TEXT, "", "Olá"]))
    spans = [span for each in documents for found in each.spans.values() for span in found]
    explanation = tagger.explain(WORDS, 1)
    exact = {
        "columns": [each.columns for each in documents],
        "spans": [(span.start, span.end, span.label) for span in spans],
        "batch": tagger.tag_batch([WORDS, [], WORDS[:1]]),
        "explained": (explanation.label, explanation.notes),
        "axes": {name: table.axes for name, table in tagger.tables().items()},
    }
    close = {name: table.to_pandas().to_numpy() for name, table in tagger.tables().items()}
    close["confidence"] = [span.confidence or 0 for span in spans]
    json.dumps(tagger.model.summary())
    if isinstance(tagger.model, ChainModel):
        exact["restricted"] = tagger.tag(WORDS, allowed={0: tagger.labels[:2]})
        close["marginals"] = tagger.marginals(WORDS).to_pandas().to_numpy()
        close["paths"] = [path.probability for path in tagger.k_best(WORDS, 3)]
    return exact, {
        name: torch.tensor(values, dtype=torch.float64) for name, values in close.items()
    }


def assert_same_answers(ours, expected):
    (exact, close), (expected_exact, expected_close) = answers(ours), answers(expected)
    assert exact == expected_exact
    torch.testing.assert_close(close, expected_close, atol=1e-3, rtol=1e-3, equal_nan=True)


def assert_same_training(ours, expected, cuda):
    """A real GPU adds in another order, so its weights are not the CPU's to the last bit."""
    assert ours.device.type != "cpu"
    assert all(each.device == ours.device for each in ours.model.buffers())
    if cuda == "simulated":
        assert state_bytes(ours.state()) == state_bytes(expected.state())
    (labels,), (expected_labels,) = (each.tag_batch([WORDS]) for each in (ours, expected))
    assert sum(map(str.__eq__, labels, expected_labels)) >= len(labels) - 1


@pytest.mark.parametrize("name", TRAININGS)
def test_training(name, sample, cuda):
    corpus, dev = sentences_of(sample, 8, 400), sentences_of(sample, 4)
    assert_same_training(*(train(name, corpus, dev, each) for each in ("cuda", "cpu")), cuda)


@pytest.mark.parametrize(
    "name", ["hmm of spans", "vlmc", "crf of spans", "choice", "tbl with constraints", "rule"]
)
def test_tagging_and_inspection(name, sample, cuda, tmp_path):
    on_cpu, dev = train(name, sample[0], None, "cpu"), sentences_of(sample, 4)
    on_cpu.save(path := tmp_path / "model.safetensors")
    on_gpu = etiqueta.load(path, "cuda")
    assert_same_answers(on_gpu, on_cpu)
    assert on_gpu.evaluate(dev).to_dict() == on_cpu.evaluate(dev).to_dict()
    # Moved after use, so that nothing cached on one device is left for the other to meet.
    expected = on_cpu(TEXT).columns
    assert on_cpu.to("cuda")(TEXT).columns == on_gpu.to("cpu")(TEXT).columns == expected


def test_no_family_is_left_out():
    assert {name.split()[0] for name in TRAININGS} >= MODELS.keys()


@pytest.mark.filterwarnings("ignore:.*to a meta parameter")
@pytest.mark.parametrize("name", ["baum-welch", "crf", "tbl"])
def test_a_checkpoint_of_the_cpu_is_resumed_on_a_gpu(name, sample, cuda, tmp_path):
    longer = {"model.max_rules": 30} if name == "tbl" else {}
    sample = sentences_of(sample, 8, 400), sentences_of(sample, 4)
    train(name, *sample, "cpu", checkpoint=tmp_path, **longer, **{"trainer.max_steps": 1})
    resumed = train(name, *sample, "cuda", checkpoint=tmp_path, **longer)
    assert_same_training(resumed, train(name, *sample, "cpu", **longer), cuda)


def test_every_column_source(sample, cuda, tmp_path, monkeypatch):
    monkeypatch.setattr("etiqueta.sources.guesser_network._FEWEST_STEPS", 3)
    (dictionary := tmp_path / "words.dic").write_text("gato,.N:ms\nSão Paulo,.N+Top\n")
    columns = {
        "pos": {"kind": "tagger", "recipe": "pos-hmm"},
        "tip": {"kind": "tagger", "recipe": "pos-vlmc", "folds": 2},
        "seen": {"kind": "ambiguity"},
        "casing": {"kind": "casing"},
        "guess": {"kind": "guesser", "dictionaries": [dictionary], "bits": 8},
        "lent": {"kind": "borrowed", "model": "pt", "column": "lower_tags"},
        "classes": {"kind": "classes", "sizes": [4]},
        "listed": {"kind": "dictionary", "dictionaries": [dictionary]},
        "known": {"kind": "gazetteer", "where": {"pos": ["PROPN"]}},
        "rules": {"kind": "grammar", "grammar": "harem"},
        "verb": {"kind": "lemma"},
        "forms": {"kind": "paradigms", "dictionaries": [dictionary], "classes": {"noun": "N"}},
        "coarse": {"kind": "map", "column": "pos", "words": {"a": ["a"]}, "patterns": {"N": "N"}},
        "runs": {"kind": "names", "links": ["de"], "skips": ["o"], "read": ["earlier.before.pos"]},
    }
    assert {entry["kind"] for entry in columns.values()} == SOURCES.keys()
    templates = [f"{name}_0" for name in (*columns, "runs.echo")] + ["pos[-2;2] word_0"]
    recipe = {
        "task": "entities",
        "columns": columns,
        "model": {"family": "crf", "templates": templates, "epochs": 2},
        "trainer": {"enable_progress_bar": False},
    }
    corpus = sentences_of(sample, 8, 400)
    on_gpu, on_cpu = (etiqueta.train(recipe, corpus, device=each) for each in ("cuda", "cpu"))
    assert_same_training(on_gpu, on_cpu, cuda)
    assert_same_answers(on_gpu, copy.deepcopy(on_gpu).to("cpu"))


def test_the_shipped_model_on_a_large_batch(sample, cuda):
    texts = [document.text for document in read_documents(sample[0])] * 4
    on_gpu, on_cpu = (etiqueta.load("pt", each).pipe(texts) for each in ("cuda", "cpu"))
    assert [each.columns for each in on_gpu] == [each.columns for each in on_cpu]


def layer_results(device, sentences, words):
    torch.manual_seed(0)
    layer = etiqueta.CRFLayer(["O", "B-X", "I-X"], "iob2").to(device)
    emissions = torch.randn(sentences, words, 3).to(device).requires_grad_()
    mask = (torch.arange(words) <= words - torch.arange(sentences)[:, None] % 3).to(device)
    path = layer.decode(emissions, mask)
    loss = layer(emissions, path, mask)
    loss.backward()
    results = [path, loss, layer.marginals(emissions, mask), emissions.grad, layer.transitions.grad]
    return [each.detach().cpu() for each in results]


def test_the_crf_layer(cuda):
    on_gpu = layer_results(DEVICE if cuda == "simulated" else "cuda", 5, 7)
    torch.testing.assert_close(on_gpu, layer_results("cpu", 5, 7), atol=1e-4, rtol=1e-4)


def test_the_crf_layer_never_waits_in_a_time_loop(simulation):
    refuse_waits_in_time_loops(
        simulation, lambda: layer_results(DEVICE, 5, 7), lambda: layer_results(DEVICE, 5, 71)
    )


def sentences_of(sample, size, words=136):
    """The first labelled words of the sample, cut into sentences of `size`."""
    whole = {}
    for document in read_documents(sample[0]):
        for name in ("word", "pos", "entities", "noun_phrases"):
            whole.setdefault(name, []).extend(document.columns[name])
    return [
        {name: values[first : first + size] for name, values in whole.items()}
        for first in islice(range(0, len(whole["word"]), size), words // size)
    ]


# One training for each set of loops over time.
@pytest.mark.parametrize(
    "name", ["hmm of spans", "baum-welch", "vlmc", "crf of spans", "tbl with constraints", "rule"]
)
def test_no_time_loop_waits_for_the_device(name, sample, simulation, monkeypatch):
    short, long = (sentences_of(sample, size) for size in (4, 68))

    # TBL loops over rules and a hash table's probes, and other sentences give it other rules.
    exempt = ("apply_rules", "KeyTable._lost", "count_keys") if "tbl" in name else ()
    # Longer sentences give a CRF more features, and so more tables to send once.
    exempt += ("_Band.__init__",)

    def use(corpus):
        tagger = train(name, corpus, None, "cuda")
        words = corpus[0]["word"]
        list(tagger.pipe([etiqueta.Document.from_columns({"word": words}, [len(words)])]))
        if isinstance(tagger.model, ChainModel):
            tagger.marginals(words)
            tagger.k_best(words, 2)

    refuse_waits_in_time_loops(simulation, lambda: use(short), lambda: use(long), exempt)
