"""The network that gives a CRF a score for each word and label. N words, K labels."""

from __future__ import annotations

from typing import Self

import torch
from torch import Tensor, nn

from etiqueta.encoders.frozen import FrozenTransformer
from etiqueta.encoders.reader import Reader
from etiqueta.encoders.shared_vectors import SharedVectors
from etiqueta.encoders.tuned import TunedTransformer
from etiqueta.encoders.words import WordsAndCharacters
from etiqueta.errors import ModelError
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.ops.ragged import split_alike

_READERS: dict[str, type[Reader]] = {
    each.kind: each
    for each in (FrozenTransformer, TunedTransformer, WordsAndCharacters, SharedVectors)
}
_WORDS_AT_ONCE = 16_384
_LSTM_WORDS = 8192


class Encoder(nn.Module):
    """A reader's vectors and an embedding of each of some columns, through a BiLSTM.

    `columns` has the values that each column can take. Any other gets the zero vector, which
    training also gives to a column that it hides. With a `label_count` of zero, the encoder gives
    the BiLSTM's vectors, for other encoders to read.
    """

    mean: Tensor  # [reader.size]: a transformer's dimensions differ a hundredfold in scale
    scale: Tensor  # [reader.size]

    def __init__(
        self,
        reader: Reader,
        columns: dict[str, list[str]],
        label_count: int,
        *,
        column_size: int,
        size: int,
        lstm_layers: int,
        dropout: float = 0.0,
        column_dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.reader = reader
        self.columns = {name: Vocabulary(values) for name, values in columns.items()}
        self.shape = {"column_size": column_size, "size": size, "lstm_layers": lstm_layers}
        self.register_buffer("mean", torch.zeros(reader.size))
        self.register_buffer("scale", torch.ones(reader.size))
        self.embeddings = nn.ModuleList(
            nn.Embedding(len(values) + 1, column_size, padding_idx=0) for values in columns.values()
        )
        self.projection = nn.Linear(reader.size + column_size * len(columns), size)
        self.lstms = nn.ModuleList(BiLSTM(size) for _ in range(lstm_layers))
        self.label_count = label_count
        self.output = nn.Linear(size, label_count, bias=False) if label_count else nn.Identity()
        self.dropout, self.column_dropout = dropout, column_dropout

    def forward(self, frame: Frame, vectors: Tensor | None = None) -> Tensor:
        """[N, K]. `vectors` [N, reader.size] are the reader's, where they are known already."""
        if not frame.size:
            return self.mean.new_zeros(0, self.label_count or self.shape["size"])
        vectors = self.reader(frame) if vectors is None else vectors
        # Mixed precision is for the transformer: the rest is small, and CPUs may lack its kernels.
        with torch.autocast(frame.device.type, enabled=False):
            return self._scores(frame, vectors.to(self.mean.dtype))

    def inputs(self) -> set[str]:
        return self.reader.inputs().union(self.columns)

    @torch.no_grad()
    def start_from(self, other: Encoder) -> None:
        """Take the weights of an encoder with the same reader and shape, and of shared columns."""
        kept = ("mean", "scale", "lstms.", "reader.", "projection.bias")
        weights = {name: each for name, each in other.state_dict().items() if name.startswith(kept)}
        self.load_state_dict(weights, strict=False)
        ours, theirs = (each._inputs_of_projection() for each in (self, other))
        for name in ours.keys() & theirs.keys():
            for own, given in zip(ours[name], theirs[name], strict=True):
                own.copy_(given)

    def _inputs_of_projection(self) -> dict[str, list[Tensor]]:
        """For the reader, under "", and each column: its block of the projection, and its table."""
        sizes = [self.reader.size] + [self.shape["column_size"]] * len(self.columns)
        first, *blocks = self.projection.weight.split(sizes, 1)
        tables = (each.get_parameter("weight") for each in self.embeddings)
        return {"": [first]} | {
            name: own for name, *own in zip(self.columns, blocks, tables, strict=True)
        }

    def standardize(self, sample: Tensor) -> None:
        """Give each dimension of vectors like `sample` [n, reader.size] mean 0 and variance 1."""
        spread, mean = torch.std_mean(sample.float(), 0, correction=0)
        self.mean.copy_(mean.half())
        self.scale.copy_(spread.maximum(spread.mean() / 10).clamp(min=1e-3).reciprocal().half())

    def _scores(self, frame: Frame, vectors: Tensor) -> Tensor:
        ids = [self._ids(frame, name) for name in self.columns]
        runs = zip(*(each.split(_WORDS_AT_ONCE) for each in (vectors, *ids)), strict=True)
        hidden = torch.cat([self._projected(*run) for run in runs])
        lengths = torch.from_numpy(frame.layout.lengths.host)
        for lstm in self.lstms:
            hidden = hidden + lstm(self._dropped(hidden), lengths)
        return self.output(self._dropped(hidden)).float() if self.label_count else hidden

    def _projected(self, vectors: Tensor, *ids: Tensor) -> Tensor:
        # A word with no pieces has the zero vector, and stays there.
        standard = (vectors - self.mean) * (self.scale * vectors.any(1, keepdim=True))
        embedded = [table(each) for table, each in zip(self.embeddings, ids, strict=True)]
        inputs = torch.cat([self._dropped(standard), *embedded], 1)
        return nn.functional.gelu(self.projection(inputs))

    def _ids(self, frame: Frame, name: str) -> Tensor:
        ids = frame[name].ids(self.columns[name]) + 1
        if not self.training:
            return ids
        is_shown = torch.rand(len(frame.lengths), device=frame.device) >= self.column_dropout
        return ids * is_shown[frame.sentence]

    def _dropped(self, values: Tensor) -> Tensor:
        """Dropout to the nearest 256th. Eight values share a draw, as draws are slow on a CPU."""
        if not self.training or not (hidden := round(256 * self.dropout)):
            return values
        draws = torch.empty(values.numel() // 8 + 1, dtype=torch.long, device=values.device)
        chances = draws.random_(-(2**63), None).view(torch.uint8)[: values.numel()]
        return values * (chances >= hidden).view(values.shape) * (256 / (256 - hidden))

    def state(self) -> State:
        """Weights are stored at the half precision that training leaves."""
        return {
            "reader": {"kind": self.reader.kind, "state": self.reader.state()},
            "columns": [[name, values.strings] for name, values in self.columns.items()],
            "label_count": self.label_count,
            "shape": self.shape,
            "weights": {
                name: each.half() if each.is_floating_point() else each
                for name, each in self.state_dict().items()
            },
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        if (kind := state["reader"]["kind"]) not in _READERS:
            raise ModelError(f"the model uses {kind!r}, which this release lacks: upgrade etiqueta")
        # Opening a model must not draw from the caller's random numbers.
        with torch.random.fork_rng(devices=[]):
            reader = _READERS[kind].from_state(state["reader"]["state"])
            encoder = cls(reader, dict(state["columns"]), state["label_count"], **state["shape"])
        try:
            encoder.load_state_dict(state["weights"])
        except RuntimeError as error:
            raise ModelError(
                "the encoder's weights do not fit its architecture, as this version of "
                "`transformers` builds it"
            ) from error
        return encoder.eval().requires_grad_(False)


class BiLSTM(nn.Module):
    """Two one-way LSTMs, of which one reads each sentence reversed.

    Padding then always comes last, where it changes nothing, and so the fused kernels can run:
    on a CPU, packed sequences have none.
    """

    def __init__(self, size: int) -> None:
        super().__init__()
        self.ahead, self.back = nn.LSTM(size, size // 2), nn.LSTM(size, size // 2)

    def forward(self, inputs: Tensor, lengths: Tensor) -> Tensor:
        """[N, size] to [N, size], for sentences of `lengths` [B], on the host."""
        starts = lengths.cumsum(0) - lengths
        halves = []
        for lstm in (self.ahead, self.back):
            row = torch.empty(len(inputs), dtype=torch.long)
            outputs, done = [], 0
            for group in split_alike(lengths, _LSTM_WORDS):
                step, size = torch.arange(int(lengths[group[0]]))[:, None], lengths[group]
                place = step if lstm is self.ahead else size - 1 - step
                is_word = step < size  # [T, b]
                word = ((starts[group] + place) * is_word).flatten()
                padded = inputs.index_select(0, word.to(inputs.device)).unflatten(0, is_word.shape)
                outputs.append(lstm(padded)[0].flatten(0, 1))
                real = is_word.flatten().nonzero()[:, 0]
                row[word[real]] = done + real
                done += len(word)
            halves.append(torch.cat(outputs).index_select(0, row.to(inputs.device)))
        return torch.cat(halves, 1)
