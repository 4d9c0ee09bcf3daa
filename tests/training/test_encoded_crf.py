"""A CRF with each kind of encoder: what it learns, stores and shares."""

import gc
import pickle
import shutil

import pytest
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import LambdaCallback
from torch.nn import Parameter

import etiqueta
from etiqueta.encoders.pretrained import Pretrained
from etiqueta.errors import RecipeError
from etiqueta.tagging.storage import state_bytes
from etiqueta.training.modules.crf.optimizers import rate_factor
from tests.tagging import test_contract as contract

WORDS = ["Helena", "gosta", "de", "o", "Rio", "."]
BARE = {"logger": False, "enable_checkpointing": False, "enable_model_summary": False}
QUIET = {"enable_progress_bar": False}


@pytest.fixture(autouse=True)
def few_batches(monkeypatch):
    monkeypatch.setattr("etiqueta.training.modules.crf.batches.FEWEST_STEPS", 4)


def recipe(kind, folder, task="pos", **encoder):
    """With no feature that could learn in the encoder's place."""
    reader = {"words": {}, "frozen": {"name": folder}, "tuned": {"name": folder, "tuned_layers": 1}}
    encoder = {"size": 32, "learning_rate": 0.03, "dropout": 0.1, **reader[kind], **encoder}
    model = {"family": "crf", "templates": [], "epochs": 2, "encoder": encoder}
    return {"task": task, "model": model, "trainer": QUIET}


def train(settings, *corpora, **changes):
    return etiqueta.train(settings, *corpora, device="cpu", **changes)


@pytest.fixture
def passes(monkeypatch):
    """The pieces of each window that a transformer reads."""
    read, real = [], Pretrained.forward

    def forward(self, pieces, sizes, *rest):
        read.extend(row[:size].tolist() for row, size in zip(pieces, sizes, strict=True))
        return real(self, pieces, sizes, *rest)

    monkeypatch.setattr(Pretrained, "forward", forward)
    return read


@pytest.mark.parametrize("kind", ["words", "frozen", "tuned"])
def test_the_encoder_learns_and_is_scored_as_it_tags(kind, tiny_encoder, sample):
    settings = recipe(kind, tiny_encoder, overlap=2)
    module, data = etiqueta.prepare(settings, sample[1], sample[1], sample[1], device="cpu")
    trainer = Trainer(max_epochs=5, check_val_every_n_epoch=5, **BARE, **QUIET)
    trainer.fit(module, data)
    (logged,), tagger = trainer.test(module, data, verbose=False), module.to_tagger()
    assert logged["test_accuracy"] == pytest.approx(tagger.evaluate(sample[1]).accuracy)
    assert logged["test_accuracy"] > 0.4  # The commonest tag has a fifth of the words.
    assert (
        pickle.loads(pickle.dumps(tagger))
        .marginals(WORDS)
        .tensor.equal(tagger.marginals(WORDS).tensor)
    )
    assert any(part.name == "encoder" and part.chosen for part in tagger.explain(WORDS, 3).parts)


def test_it_promises_what_every_chain_does(tiny_encoder, sample, tmp_path):
    name, model = "ner-transformer", {"epochs": 2, "encoder": {"size": 16, "name": tiny_encoder}}
    tagger = train(name, sample[0], model=model, trainer=QUIET)
    sentences = [WORDS, [], ["só"], ["#", "", "a b", "\n", "😀", "ZZZ"], WORDS * 9]
    given = {"trained": lambda _: tagger, "recipe": name}
    contract.test_a_saved_or_pickled_tagger_is_the_same(
        sentences=sentences, tmp_path=tmp_path, **given
    )
    assert tagger.tag_batch(sentences) == list(map(tagger.tag, sentences))
    assert tagger.tag_batch([]) == []
    assert tagger("Helena gosta do Rio.").columns["entities"] == tagger.tag(WORDS)
    contract.test_documents_do_not_depend_on_their_batch(sample=sample, **given)
    contract.test_tables_and_summary_are_labelled(**given)
    contract.test_marginals_are_the_sum_of_all_paths(**given)
    contract.test_any_label_can_be_fixed(**given)
    contract.test_confidence_is_the_probability_of_the_exact_span(**given)
    contract.test_the_parts_of_an_explanation_add_up(**given)


@pytest.mark.parametrize("alone", [0, 0.5])
def test_alone_hides_the_features_of_whole_sentences(alone, sample):
    settings = recipe("words", None, alone=alone)
    settings["model"] |= {"templates": ["shape_0"], "dropout": 0}
    module, _ = etiqueta.prepare(settings, sample[0], device="cpu")
    shares, scored = [], []
    module.head.loss_of = lambda scores, batch: scored.append(scores) or scores.sum()
    for number, batch in enumerate(module.batches):
        for _ in range(2):
            module.training_step(batch, number)
            module.head.weights.data[1:] += 1
        is_changed = (scored[-1] != scored[-2]).any(1).float()
        shares += [each.mean().item() for each in is_changed.split(batch.frame.lengths.tolist())]
    assert set(shares) == ({0, 1} if alone else {1})
    assert shares.count(0) / len(shares) == pytest.approx(alone, abs=0.2)


@pytest.mark.parametrize("kind", ["words", "tuned"])
def test_a_stopped_run_ends_as_an_unbroken_one(kind, tiny_encoder, sample, tmp_path):
    settings = recipe(kind, tiny_encoder, columns=["shape"])
    whole, before = train(settings, sample[1], sample[1]), torch.get_rng_state()
    train(settings, sample[1], sample[1], checkpoint=tmp_path, **{"trainer.max_steps": 2})
    resumed = train(settings, sample[1], sample[1], checkpoint=tmp_path)
    assert state_bytes(resumed.state()) == state_bytes(whole.state())
    assert etiqueta.load(tmp_path / "last.ckpt", "cpu").tag(WORDS) == whole.tag(WORDS)
    assert torch.get_rng_state().equal(before)


@pytest.mark.parametrize("kind", ["frozen", "tuned"])
def test_two_processes_learn_what_one_does(kind, tiny_encoder, sample, tmp_path):
    """Without dropout, which each process draws for itself."""
    config = shutil.copytree(tiny_encoder, tmp_path / "encoder") / "config.json"
    config.write_text(config.read_text().replace('dropout_prob": 0.1', 'dropout_prob": 0.0'))
    settings = recipe(kind, str(config.parent), dropout=0, learning_rate=1e-3)
    one, two = (train(settings, sample[1], sample[1], **{"trainer.devices": n}) for n in (1, 2))
    torch.testing.assert_close(
        *(each.marginals(WORDS).tensor for each in (one, two)), atol=2e-3, rtol=0
    )


def test_a_frozen_encoder_reads_a_corpus_once_ever(
    tiny_encoder, sample, passes, monkeypatch, tmp_path
):
    monkeypatch.setenv("ETIQUETA_CACHE", str(tmp_path))
    train(recipe("frozen", tiny_encoder), sample[1], sample[1])
    assert passes and len(passes) == len(set(map(tuple, passes)))
    passes.clear()
    train(recipe("frozen", tiny_encoder, task="entities"), sample[1])
    assert not passes


def test_a_pipeline_reads_its_text_once(tiny_encoder, sample, passes, tmp_path):
    tasks = ("pos", "entities", "noun_phrases")
    stages = [train(recipe("frozen", tiny_encoder, task), sample[1]) for task in tasks]
    etiqueta.Pipeline(stages).save(path := tmp_path / "model.safetensors")
    passes.clear()
    assert etiqueta.load(path, "cpu")("Helena gosta do Rio.").columns.keys() >= set(tasks)
    assert len(passes) == 1


def test_only_the_chosen_layers_learn_and_the_file_holds_them_all(tiny_encoder, sample, tmp_path):
    from safetensors.torch import load_file

    folder = shutil.copytree(tiny_encoder, tmp_path / "encoder")
    original = load_file(folder / "model.safetensors")
    settings = recipe("tuned", str(folder), tuning_rate=0.01)
    tagger = train(settings, sample[1], **{"trainer.precision": "bf16-mixed"})
    tagger.save(path := tmp_path / "model.safetensors")
    shutil.rmtree(folder)
    gc.collect()
    loaded = etiqueta.load(path, "cpu")
    assert loaded.marginals(WORDS).tensor.equal(tagger.marginals(WORDS).tensor)
    weights = loaded.model.encoder.reader.transformer.network.state_dict()
    changed = {
        name for name, each in weights.items() if not each.half().equal(original[name].half())
    }
    assert changed and all(name.startswith("encoder.layer.2.") for name in changed)


def test_partial_labels_and_columns(sample):
    settings = recipe("words", None, "noun_phrases", columns=["pos"], column_dropout=0)
    tagger = train(settings, sample[1], **{"data.unlabelled": "O"})
    assert "DET" in tagger.tables()["encoder.pos"].axes["value"]
    as_nouns, as_marks = (tagger.marginals(WORDS, pos=[tag] * 6).tensor for tag in ("NOUN", "DET"))
    assert not torch.allclose(as_nouns, as_marks, atol=1e-3)


def test_the_rate_rises_and_then_falls():
    assert [rate_factor(at, 0.5, 0.8) for at in (0.25, 0.5, 1.5)] == [0.5, 1, 0.8]


@pytest.mark.parametrize(
    ("encoder", "message"),
    [
        ({"nam": "x"}, "did you mean 'name'"),
        ({"columns": ["tipp"]}, "reads a column 'tipp'"),
        ({"tuned_layers": 2}, "needs a transformer"),
        ({"size": 33}, "must be even"),
    ],
)
def test_a_wrong_section_is_refused(encoder, message, sample):
    with pytest.raises(RecipeError, match=message):
        train(recipe("words", None, **encoder), sample[1])


def test_processes_that_are_not_forked_fine_tune_too(tiny_encoder, sample, monkeypatch):
    monkeypatch.setattr("etiqueta.training.run.launch.can_fork", lambda device: False)
    settings = recipe("tuned", tiny_encoder)
    tagger = train(settings, sample[1], **{"trainer.devices": 2, "trainer.max_steps": 2})
    assert len(tagger.tag(WORDS)) == len(WORDS)


def test_fine_tuning_holds_four_copies_of_the_weights(tiny_encoder, sample):
    """The weights, AdamW's two moments, and the gradient or else the model being scored."""
    module, data = etiqueta.prepare(recipe("tuned", tiny_encoder, tuned_layers="all"), *sample)
    shape = module.encoder.reader.transformer.network.get_input_embeddings().weight.shape
    counts = []

    def count(*_):
        gc.collect()
        tensors = [each for each in gc.get_objects() if type(each) in (torch.Tensor, Parameter)]
        tensors += [each.grad for each in module.parameters() if each.grad is not None]
        counts.append(len({each.data_ptr() for each in tensors if each.shape == shape}))

    count()
    watcher = LambdaCallback(on_before_optimizer_step=count, on_validation_batch_end=count)
    limits = {"max_epochs": 3, "limit_train_batches": 1, "limit_val_batches": 1}
    Trainer(callbacks=[watcher], **limits, **BARE, **QUIET).fit(module, data)
    assert max(counts) - counts[0] == 3
    copied = pickle.loads(pickle.dumps(module))  # As Lightning's `ddp_spawn` sends it.
    assert state_bytes(copied.to_tagger().state()) == state_bytes(module.to_tagger().state())
