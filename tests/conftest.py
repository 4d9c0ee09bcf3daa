import functools
import os
from pathlib import Path

import pytest
import torch
from hypothesis import settings

import etiqueta
from tests.tiny_encoder import save_tiny_encoder

os.environ["HF_HUB_OFFLINE"] = "1"
# Triton reads this once, when it is imported, and parts of torch import it.
os.environ.setdefault("TRITON_INTERPRET", "0" if torch.cuda.is_available() else "1")

settings.register_profile("quick", max_examples=50, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of real corpora and Unitex references; tests that ask for it skip without it."""
    folder = Path(os.environ.get("ETIQUETA_SHARED", ROOT.parent / "shared"))
    if not (folder / "corpora").is_dir():
        pytest.skip("the real corpora are not beside the project")
    return folder


@pytest.fixture(scope="session")
def sample():
    """The paths of the project's own small corpus: train, then dev."""
    return ROOT / "data" / "sample-train.conllu", ROOT / "data" / "sample-dev.conllu"


@pytest.fixture(scope="session")
def trained(sample):
    """A recipe's tagger, trained once on the sample. Tests must not change it."""

    @functools.cache
    def train(recipe):
        quiet = {"enable_progress_bar": False}
        return etiqueta.train(recipe, sample[0], device="cpu", trainer=quiet)

    return train


@pytest.fixture(scope="session")
def pipeline(trained):
    """A small tagger of all three tasks."""
    return etiqueta.Pipeline([trained(recipe) for recipe in ("pos-hmm", "ner-hmm", "np-tbl")])


@pytest.fixture(scope="session")
def model_file(pipeline, tmp_path_factory):
    pipeline.save(path := tmp_path_factory.mktemp("model") / "pipeline.safetensors")
    return path


@pytest.fixture(scope="session")
def tiny_encoder(tmp_path_factory):
    return str(save_tiny_encoder(tmp_path_factory.mktemp("encoder")))


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keeps the tests out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ETIQUETA_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def short_epochs():
    """However small its corpus, a CRF's epoch has fifty steps. The tests need fewer."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("etiqueta.training.modules.crf.batches.FEWEST_STEPS", 12)
        yield
