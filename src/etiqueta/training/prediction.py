"""A tagger as a LightningModule, for `Trainer.predict`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from pytorch_lightning import LightningModule
from torch import Tensor

from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import Document


class Predictor(LightningModule):
    """Gives a list of documents for each batch of texts or records, on the Trainer's device."""

    def __init__(self, tagger: Tagger, text_field: str | None = None) -> None:
        super().__init__()
        self.tagger = tagger
        self.text_field = text_field

    def on_predict_start(self) -> None:
        self.tagger.to(self.trainer.strategy.root_device)

    def transfer_batch_to_device(self, batch: Any, device: Any, dataloader_idx: int) -> Any:
        return batch  # The tagger moves a batch once it is numbers.

    def predict_step(
        self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0
    ) -> list[Document]:
        return tag_batch(self.tagger, batch, self.text_field)


def tag_batch(tagger: Tagger, batch: Any, text_field: str | None = None) -> list[Document]:
    """Tag what a DataLoader gives: texts, documents or records."""
    if isinstance(batch, Mapping):  # Records, as a DataLoader collates them.
        fields = [each.tolist() if isinstance(each, Tensor) else each for each in batch.values()]
        batch = [dict(zip(batch, row, strict=True)) for row in zip(*fields, strict=True)]
    texts = [batch] if isinstance(batch, str | Document) else batch
    return OnTheHost(tagger.pipe(texts, text_field=text_field))


class OnTheHost(list[Document]):
    """Having `to` keeps Lightning from copying each word in search of tensors to move."""

    def to(self, *_: Any, **__: Any) -> Self:
        return self
