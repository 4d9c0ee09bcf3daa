"""A LightningModule for each way of learning, and the data that feeds them."""
