import copy

import datasets
import pytest
from pytorch_lightning import Trainer
from torch.utils.data import DataLoader

import etiqueta

TEXTS = ["O gato da Maria dorme.", "Chove.", "A Petrobras fica no Rio de Janeiro."]


@pytest.mark.filterwarnings("ignore")
def test_a_trainer_predicts_texts_and_records(pipeline):
    trainer = Trainer(accelerator="cpu", logger=False, enable_progress_bar=False)
    records = datasets.Dataset.from_dict({"nota": TEXTS, "id": [1, 2, 3]})
    loaders = [DataLoader(TEXTS, batch_size=2), DataLoader(records, batch_size=2)]
    predictor = etiqueta.Predictor(copy.deepcopy(pipeline), text_field="nota")
    from_texts, from_records = (
        [document for batch in batches for document in batch]
        for batches in trainer.predict(predictor, loaders)
    )
    assert from_texts == list(pipeline.pipe(TEXTS))
    assert any(document.entities for document in from_texts)
    assert from_records == list(pipeline.pipe(records, text_field="nota"))
