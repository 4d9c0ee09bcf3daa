"""A tagger whose answers a test can tell in advance."""

from etiqueta.corpus import Labelling
from etiqueta.features.column import Vocabulary
from etiqueta.models.base import Model
from etiqueta.tagging.labels import LabelSet
from etiqueta.tagging.stage import Stage
from etiqueta.tagging.upstream import build_tagger
from etiqueta.text.schemes import complete_labels
from etiqueta.text.tokenizer import Tokenizer


class Lookup(Model):
    family = "lookup"
    explain = tables = summary = state = from_state = None

    def __init__(self, table, default, column, labels):
        super().__init__()
        self.table, self.default, self.column, self.labels = table, default, column, labels

    def inputs(self):
        return {self.column}

    def decode(self, frame):
        labels = frame[self.column].map(lambda value: self.table.get(value, self.default))
        return labels.ids(Vocabulary(self.labels))


def lookup_tagger(table, default="O", task="entities", column="word", **labelling):
    """Gives each value of `column` its label in `table`. The table's keys are its known words."""
    labels = sorted({*table.values(), default})
    scheme = None if task == "pos" else "iob2"
    labels = complete_labels(labels, scheme) if scheme else labels
    model = Lookup(table, default, column, labels)
    known = Vocabulary(table)
    stage = Stage(task, model, LabelSet(labels, scheme), known, Labelling(**labelling))
    return build_tagger(Tokenizer(), [stage], {})
