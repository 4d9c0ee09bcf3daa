"""The LightningDataModule."""

from __future__ import annotations

from pytorch_lightning import LightningDataModule
from torch.utils.data import DataLoader

from etiqueta.errors import DataError
from etiqueta.text.document import WORD, Document
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.prediction import OnTheHost


class TaggingData(LightningDataModule):
    """The corpora of one training, read in batches from Arrow files. Get one from `prepare`.

    `Trainer.predict` reads the test set, or else the dev set.
    """

    def __init__(self, batches: Batches, data: TrainingData) -> None:
        super().__init__()
        self.batches, self.train, self.dev, self.test = batches, data.train, data.dev, data.test
        if data.dev is None:  # This is how Lightning learns that there is nothing to validate on.
            self.val_dataloader = None  # type: ignore[assignment]

    def setup(self, stage: str) -> None:
        if stage == "validate":
            self._held_out("dev")

    def train_dataloader(self) -> DataLoader[Batch]:
        return self.batches.loader()

    def val_dataloader(self) -> DataLoader[Batch]:
        return self._held_out("dev").loader()

    def test_dataloader(self) -> DataLoader[Batch]:
        return self._held_out("test").loader()

    def predict_dataloader(self) -> DataLoader[Batch]:
        batches = self._held_out("dev" if self.dev and not self.test else "test")
        return DataLoader(batches, batch_size=None, collate_fn=_documents)

    def _held_out(self, role: str) -> Batches:
        if getattr(self, role) is None:
            raise DataError(f"the Trainer needs a {role} set: give `prepare` {role}=...")
        return Batches.for_scoring(getattr(self, role))


def _documents(batch: Batch) -> list[Document]:
    """With the columns that the corpus gave, which share the words' file."""
    columns = batch.split.columns
    return OnTheHost(batch.documents(n for n in columns if columns[n].file is columns[WORD].file))
