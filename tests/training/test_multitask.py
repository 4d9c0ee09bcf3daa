"""Several tasks over one encoder, and starting a new tagger from that encoder."""

import pickle
from dataclasses import replace

import pytest
import torch
import yaml

import etiqueta
from etiqueta.encoders.pretrained import Pretrained
from etiqueta.errors import DataError, RecipeError
from etiqueta.formats import read_documents
from etiqueta.tagging.batching import split_document
from etiqueta.tagging.storage import state_bytes
from etiqueta.text.document import spans_to_labels
from etiqueta.training.tasks import train_tasks

QUIET = {"enable_progress_bar": False}
OWN = {"size": 16, "lstm_layers": 0, "dropout": 0}
WORDS = ["Helena", "gosta", "de", "o", "Rio", "."]


def recipe(task, family="crf", **encoder):
    """With no feature that could learn in the encoder's place."""
    return {"task": task, "model": {"family": family, "templates": [], "encoder": encoder}}


def shared(folder):
    settings = recipe("pos", name=folder, size=32, columns=["norm"], learning_rate=0.02, dropout=0)
    settings["model"]["epochs"] = 8
    return {**settings, "trainer": QUIET}


TASKS = [
    recipe("pos", **OWN),
    recipe("entities", **OWN),
    recipe("case", "choice", columns=["pos"], **OWN),
]


@pytest.fixture(scope="module")
def corpora(sample):
    """Alternate sentences have entities alone, or parts of speech and a made-up task."""
    documents = []
    for whole in read_documents(sample[0]):
        if "entities" not in whole.columns:
            whole.columns["entities"] = spans_to_labels(whole, whole.entities)
        whole.columns["case"] = [f"Title={w.istitle()}" for w in whole.columns["word"]]
        for each in split_document(whole, 1):
            kept = ("word", "entities") if len(documents) % 2 else ("word", "pos", "case")
            documents.append(replace(each, columns={n: each.columns[n] for n in kept}))
    return documents[::2], documents[1::2], documents


@pytest.fixture(scope="module")
def nlp(tiny_encoder, corpora):
    return train_tasks(shared(tiny_encoder), TASKS, corpora[2], device="cpu")


def test_each_task_is_learned_from_the_documents_that_have_it(nlp, corpora):
    assert list(nlp.taggers) == ["pos", "entities", "case"]
    assert nlp.evaluate(corpora[0], task="pos").accuracy > 0.8
    assert nlp.evaluate(corpora[0], task="case").accuracy > 0.9
    assert nlp.evaluate(corpora[1], task="entities").f1 > 0.4
    assert nlp.taggers["pos"].about["words"] == sum(len(each.starts) for each in corpora[0])


def test_one_pass_serves_every_stage_after_saving(nlp, monkeypatch):
    reopened, passes = pickle.loads(pickle.dumps(nlp)), []
    real = Pretrained.forward
    monkeypatch.setattr(Pretrained, "forward", lambda *given: passes.append(1) or real(*given))
    reopened.sources["encoder"].encoder.register_forward_hook(lambda *_: passes.append(2))
    columns = reopened("Helena gosta do Rio.").columns
    assert passes == [1, 2] and columns == nlp("Helena gosta do Rio.").columns


@pytest.mark.parametrize("task", ["pos", "case"])
def test_a_stage_explains_itself_alone(nlp, task):
    tagger = nlp.taggers[task]
    explanations = (tagger.explain(WORDS, at) for at in range(len(WORDS)))
    explanation = next(each for each in explanations if each.runner_up)
    assert explanation.label == tagger.tag(WORDS)[explanation.position]
    assert sum(part.chosen - part.rival for part in explanation.parts) == pytest.approx(
        explanation.score - explanation.runner_up_score, abs=1e-3
    )
    assert tagger.tables()["encoder"].tensor.shape[0] == OWN["size"]


def test_a_new_encoder_starts_as_the_shared_one(nlp, sample, tmp_path):
    nlp.save(path := tmp_path / "shared.safetensors")
    settings = recipe("pos", start=str(path), columns=["suffix1", "norm"])
    module, _ = etiqueta.prepare(settings, sample[1], device="cpu")
    encoder, frame = module.encoder.eval(), next(iter(module.batches)).frame
    encoder.embeddings[0].weight.data.zero_()  # The shared encoder lacks this column.
    expected = encoder.output(nlp.sources["encoder"].encoder(frame))
    torch.testing.assert_close(encoder(frame), expected)
    with pytest.raises(RecipeError, match="pt has no shared encoder"):
        etiqueta.prepare(recipe("pos", start="pt"), sample[1], device="cpu")


def test_a_stopped_training_resumes_to_the_same_model(tiny_encoder, corpora, tmp_path):
    (recipe_file := tmp_path / "tags.yaml").write_text(yaml.safe_dump(TASKS[0]))

    def train(**changes):
        tasks, changes = [recipe_file, TASKS[2]], {"model.epochs": 2, **changes}
        return train_tasks(shared(tiny_encoder), tasks, corpora[0][:6], device="cpu", **changes)

    train(checkpoint=tmp_path, **{"trainer.max_steps": 3})
    assert state_bytes(train(checkpoint=tmp_path).state()) == state_bytes(train().state())


def test_what_cannot_be_learned_together_is_refused(tiny_encoder, corpora):
    encoder = shared(tiny_encoder)
    with pytest.raises(DataError, match="has the column 'entities'"):
        train_tasks(encoder, TASKS, corpora[0])
    with pytest.raises(RecipeError, match=r"pos-crf needs a section model\.encoder"):
        train_tasks(encoder, ["pos-crf"], corpora[0])
    with pytest.raises(RecipeError, match="must not add or drop sentences"):
        train_tasks(encoder, [{**TASKS[0], "data": {"augment": {"lower": 1}}}], corpora[0])
