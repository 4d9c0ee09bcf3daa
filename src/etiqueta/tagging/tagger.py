"""A trained tagger: strings in, labels out."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from itertools import accumulate, pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import torch
from torch import Tensor

from etiqueta.corpus import Corpus, Labelling
from etiqueta.errors import DataError, ModelError, suggestion
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.sentences import Sentences, sentence_frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.features.spelling import spelling_function
from etiqueta.features.type_table import TypeTable
from etiqueta.models.base import ChainModel, Model
from etiqueta.models.explanation import Explanation
from etiqueta.models.table import Table
from etiqueta.ops.transfer import Mirrored
from etiqueta.processes import collector_paused
from etiqueta.tagging.annotation import Tokenized, annotate, documents_of, tokenized
from etiqueta.tagging.batching import (
    BATCH_WORDS,
    batched,
    can_overlap,
    estimated_words,
    prepared_ahead,
)
from etiqueta.tagging.device import resolve_device
from etiqueta.tagging.facts import tagger_html
from etiqueta.tagging.inputs import Texts, as_documents
from etiqueta.tagging.kinds import MODELS, SOURCES, find_class, model_class
from etiqueta.tagging.labels import Allowed, LabelSet, checked_position
from etiqueta.tagging.storage import state_bytes, write_state
from etiqueta.text.document import POS, WORD, Document
from etiqueta.text.lemmas.edits import apply_edit
from etiqueta.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    from etiqueta.evaluation.report import Report

MAX_PATHS = 10_000
MAX_PATH_STATES = 2**26
"""A search for k paths holds k scores for each word and label, and for each pair of labels."""


class Path(NamedTuple):
    """One way to label a sentence, and its probability given the words."""

    labels: list[str]
    probability: float


@dataclass(eq=False, repr=False)
class Tagger:
    """A model with all that it needs to read text. Get one from `load` or `train`."""

    task: str
    model: Model
    label_set: LabelSet
    sources: dict[str, ColumnSource]
    tokenizer: Tokenizer
    known_words: Vocabulary
    labelling: Labelling
    about: dict[str, Any] = field(default_factory=dict)
    """The recipe's name and the size of the training set."""
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    keeps_input: bool = False
    """Whether the values that a document already has for the task are left as they are."""

    @cached_property
    def types(self) -> TypeTable:
        """What this tagger, and those after it in a pipeline, know of the words met so far."""
        return TypeTable()

    @property
    def labels(self) -> list[str]:
        return list(self.label_set.public)

    @property
    def taggers(self) -> dict[str, Tagger]:
        """The taggers that run on raw text, by task and in order."""
        return {self.task: self}

    def __call__(self, text: str | Document) -> Document:
        if isinstance(text, os.PathLike):
            raise DataError("a file may hold many documents; give it to `pipe`", text)
        if not isinstance(text, str):
            return next(self.pipe([text]))
        return self._annotated(tokenized(self.tokenizer, [Document(text)]), confidence=True)[0]

    def pipe(
        self,
        texts: Texts,
        *,
        text_field: str | None = None,
        split: str | None = None,
        batch_words: int = BATCH_WORDS,
        confidence: bool = True,
    ) -> Iterator[Document]:
        """Tag texts lazily and in order. A tokenised document keeps its words.

        `texts` are strings, documents, records or `Path`s; or one `Path`, a dataset, or
        `"hf:NAME"` for the hub's. A record's fields beside `text_field` become its `meta`.
        """
        documents = as_documents(texts, text_field, split)
        batch_words = min(each.model.batch_words(batch_words) for each in self.taggers.values())
        batches = batched(documents, lambda each: estimated_words(each) + 1, batch_words)
        overlaps = can_overlap(self.device.type, torch.get_num_threads(), batch_words)
        in_turn = prepared_ahead if overlaps else map
        for batch in in_turn(partial(tokenized, self.tokenizer), batches):
            yield from self._annotated(batch, confidence)

    def tag(
        self, words: Sequence[str], *, allowed: Allowed | None = None, **columns: Sequence[str]
    ) -> list[str]:
        """One sentence's labels. `allowed` fixes or restricts some: `{0: "DET", 2: ["X", "Y"]}`."""
        given = {name: [values] for name, values in columns.items()}
        return self.tag_batch([words], allowed=None if allowed is None else [allowed], **given)[0]

    @torch.no_grad()
    @collector_paused()
    def tag_batch(
        self,
        sentences: Sentences,
        *,
        allowed: Sequence[Allowed | None] | None = None,
        **columns: Sentences,
    ) -> list[list[str]]:
        """Each sentence's labels, IOB2 for spans. Given columns replace predicted ones."""
        frame = self._frame(sentences, columns)
        if allowed is None:
            path = self.model.search(frame).path
        else:
            model = self._chain("restricted decoding")
            path = Mirrored(model.decode(frame, self._mask(frame, [*allowed])))
        labels = self.label_set.publish(path, frame).strings()
        bounds = accumulate(frame.layout.lengths.host.tolist(), initial=0)
        return [labels[first:stop] for first, stop in pairwise(bounds)]

    @torch.no_grad()
    def marginals(
        self, words: Sequence[str], *, allowed: Allowed | None = None, **columns: Sequence[str]
    ) -> Table:
        """[word, label]: the probability of each label at each word, given the sentence."""
        frame = self._one_sentence(words, columns)
        own = self._chain("marginals").marginals(frame, self._mask(frame, [allowed]))
        names = Vocabulary(dict.fromkeys(self.label_set.nearest_public))
        merged_into = names.lookup(self.label_set.nearest_public).to(own.device)
        merged = own.new_zeros(frame.size, len(names)).index_add_(1, merged_into, own)
        return Table(merged, {"word": list(words), "label": names.strings}, "probability")

    @torch.no_grad()
    def k_best(
        self,
        words: Sequence[str],
        k: int,
        *,
        allowed: Allowed | None = None,
        **columns: Sequence[str],
    ) -> list[Path]:
        """Exactly the `k` likeliest labellings, best first; fewer if the sentence has fewer."""
        if not isinstance(k, Integral) or not 1 <= k <= MAX_PATHS:
            raise DataError(f"k must be between 1 and {MAX_PATHS}, got {k}")
        model, frame = self._chain("k-best paths"), self._one_sentence(words, columns)
        if not frame.size:
            return [Path([], 1.0)]
        count = len(model.labels)
        if k > (most := max(1, MAX_PATH_STATES // (count * max(frame.size, count)))):
            raise DataError(
                f"k must be at most {most} for {frame.size} words and {count} labels, got {k}"
            )
        mask = self._mask(frame, [allowed])
        paths, scores = model.k_best(frame, k, mask)
        chances = (scores[:, 0] - model.log_partition(frame, mask)).exp().clamp(max=1).tolist()
        found = int(scores.isfinite().sum())
        labels = [self.label_set.publish(path, frame).strings() for path in paths[:found]]
        return list(map(Path, labels, chances))

    @torch.no_grad()
    def explain(self, words: Sequence[str], position: int, **columns: Sequence[str]) -> Explanation:
        """Why the word at `position` got its label rather than the runner-up."""
        frame = self._one_sentence(words, columns)
        position = checked_position(position, frame.size)
        explanation = self.model.explain(frame, position)
        fired = [
            f"{name} = {column.strings()[position]}"
            for name, column in frame.columns.items()
            if name in self.sources or name.endswith(".rule")
        ]
        if self.label_set.edits:
            labels = filter(None, (explanation.label, explanation.runner_up))
            results = (repr(apply_edit(label, words[position])) for label in labels)
            fired.insert(0, f"so the {self.task} is {' rather than '.join(results)}")
        return replace(explanation, words=list(words), notes=[*explanation.notes, *fired])

    def tables(self) -> dict[str, Table]:
        """The learned tensors with their labels: `transitions`, `emissions`, `features`, ..."""
        return self.model.tables()

    def evaluate(self, corpus: Corpus, **options: Any) -> Report:
        """Score against a labelled corpus; see `etiqueta.evaluation.evaluate.evaluate`."""
        from etiqueta.evaluation.evaluate import evaluate  # Tagging alone need not load it.

        return evaluate(self, corpus, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_state(self._file_state(), path)

    def to(self, device: str | torch.device) -> Self:
        self.device = resolve_device(device)
        self.model.to(self.device)
        return self

    def inputs(self) -> set[str]:
        """The columns beside the word that the tagger takes from its input when they are there."""
        names = self.model.inputs().union(*(source.inputs() for source in self.sources.values()))
        return {name for name in names if name != WORD and spelling_function(name) is None}

    def state(self) -> State:
        return {
            "task": self.task,
            "family": self.model.family,
            "model": self.model.state(),
            "scheme": self.label_set.scheme,
            "sources": [
                {"name": name, "kind": source.kind, "state": source.state()}
                for name, source in self.sources.items()
            ],
            "tokenizer": self.tokenizer.state(),
            "known_words": self.known_words.strings,
            "labelling": asdict(self.labelling),
            "about": self.about,
            "edits": self.label_set.edits,
            "keeps_input": self.keeps_input,
        }

    @staticmethod
    def from_state(state: State) -> Tagger:
        for table, name in [
            (MODELS, state["family"]),
            *((SOURCES, s["kind"]) for s in state["sources"]),
        ]:
            if name not in table:
                raise ModelError(
                    f"the model uses {name!r}, which this release lacks: upgrade etiqueta"
                )
        model = model_class(state["family"], state["model"]).from_state(state["model"])
        sources = {
            entry["name"]: find_class(SOURCES[entry["kind"]]).from_state(entry["state"])
            for entry in state["sources"]
        }
        return Tagger(
            state["task"],
            model,
            LabelSet(model.labels, state["scheme"], state.get("edits", False)),
            sources,
            Tokenizer.from_state(state["tokenizer"]),
            Vocabulary(state["known_words"]),
            Labelling(**state["labelling"]),
            state["about"],
            keeps_input=state.get("keeps_input", False),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """As the model file's bytes: with no caches in it, `datasets` always hashes it alike."""
        from etiqueta.tagging.pipeline import unpickle

        return unpickle, (state_bytes(self._file_state()), str(self.device))

    def __repr__(self) -> str:
        stages = (f"{task} by {each.model.family}" for task, each in self.taggers.items())
        return f"<{type(self).__name__}: {', '.join(stages)}; on {self.device}>"

    def _repr_html_(self) -> str:
        return tagger_html(self)

    def _file_state(self) -> State:
        return {"taggers": [each.state() for each in self.taggers.values()]}

    @collector_paused()
    def _annotated(self, batch: Tokenized, confidence: bool) -> list[Document]:
        annotate(list(self.taggers.values()), batch, confidence=confidence)
        return documents_of(batch)

    def _frame(self, sentences: Sentences, columns: Mapping[str, Sentences]) -> Frame:
        known = self.inputs() | self.sources.keys() | {POS}
        for name in columns.keys() - known:
            raise DataError(f"the model reads no column {name!r}; {suggestion(name, known)}")
        frame = sentence_frame(sentences, columns, self.device)
        return self.types.attach(frame.with_sources(self.sources))

    def _one_sentence(self, words: Sequence[str], columns: Mapping[str, Sequence[str]]) -> Frame:
        return self._frame([words], {name: [values] for name, values in columns.items()})

    def _chain(self, wanted: str) -> ChainModel:
        if not isinstance(self.model, ChainModel):
            raise ModelError(f"a {self.model.family} model has no probabilities, so no {wanted}")
        return self.model

    def _mask(self, frame: Frame, allowed: Sequence[Allowed | None]) -> Tensor | None:
        if all(choices is None for choices in allowed) and len(allowed) == len(frame.lengths):
            return None
        mask = self.label_set.mask(allowed, frame.lengths.tolist()).to(self.device)
        for sentence in self._chain("paths").log_partition(frame, mask).isinf().nonzero().tolist():
            raise DataError(
                f"no legal labelling of sentence {sentence[0] + 1} has the allowed labels"
            )
        return mask
