"""Learning a CRF: its batches, its loss, its optimiser and its LightningModule."""
