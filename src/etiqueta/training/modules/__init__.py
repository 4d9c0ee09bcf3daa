"""A LightningModule for each family of models."""
