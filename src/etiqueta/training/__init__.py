"""A LightningModule for each way of learning, and the data that feeds them."""

import warnings

# Lightning and datasets import it too. In a notebook with no widgets it warns, and then draws a
# text bar that serves as well.
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")
    import tqdm.auto  # noqa: F401
