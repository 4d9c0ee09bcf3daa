"""The LightningDataModule."""

from __future__ import annotations

from functools import partial

from pytorch_lightning import LightningDataModule
from torch.utils.data import DataLoader

from etiqueta.errors import DataError
from etiqueta.text.document import WORD, Document
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.prediction import OnTheHost

SCORING_WORDS = 2**16


class TaggingData(LightningDataModule):
    """The corpora of one training, read in batches from Arrow files. Get one from `prepare`.

    `Trainer.predict` reads the test set, or else the dev set.
    """

    def __init__(
        self, training: Batches, train: Split, dev: Split | None, test: Split | None
    ) -> None:
        super().__init__()
        self.training, self.train, self.dev, self.test = training, train, dev, test
        if dev is None:  # This is how Lightning learns that there is nothing to validate on.
            self.val_dataloader = None  # type: ignore[assignment]

    def setup(self, stage: str) -> None:
        needed = {"validate": "dev", "test": "test", "predict": "dev" if self.dev else "test"}
        for method, role in needed.items():
            if stage == method and getattr(self, role) is None:
                raise DataError(f"Trainer.{method} needs a {role} set: give `prepare` {role}=...")

    def train_dataloader(self) -> DataLoader[Batch]:
        return self.training.loader()

    def val_dataloader(self) -> DataLoader[Batch]:
        return _scoring(_given(self.dev, "dev")).loader()

    def test_dataloader(self) -> DataLoader[Batch]:
        return _scoring(_given(self.test, "test")).loader()

    def predict_dataloader(self) -> DataLoader[Batch]:
        split = _given(self.test or self.dev, "test")
        return DataLoader(_scoring(split), batch_size=None, collate_fn=partial(_documents, split))


def _given(split: Split | None, role: str) -> Split:
    if split is None:
        raise DataError(f"there is no {role} set: give `prepare` {role}=...")
    return split


def _scoring(split: Split) -> Batches:
    return Batches.in_order(split, words=SCORING_WORDS)


def _documents(split: Split, batch: Batch) -> list[Document]:
    """A batch as tokenised documents, with the columns that the corpus gave."""
    frame, documents = batch.frame, OnTheHost()
    given = [name for name, each in split.columns.items() if each.file is split.columns[WORD].file]
    _, counts = frame.document.unique_consecutive(return_counts=True)
    for sentences in (batch.sentences - batch.sentences[0]).split(counts.tolist()):
        words = frame.words_of(sentences)
        columns = {
            name: [split.columns[name].values[code] for code in frame[name].codes[words].tolist()]
            for name in given
        }
        documents.append(Document.from_columns(columns, frame.lengths[sentences].tolist()))
    return documents
