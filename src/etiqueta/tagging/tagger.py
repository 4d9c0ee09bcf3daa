"""A trained tagger: strings in, labels out."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate, pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import torch
from torch import Tensor

from etiqueta.corpus import Corpus, Labelling
from etiqueta.errors import DataError, ModelError, SettingWarning, suggestion
from etiqueta.features.column import Vocabulary
from etiqueta.features.frame import Frame
from etiqueta.features.sentences import Sentences, sentence_frame
from etiqueta.features.source import ColumnSource, State
from etiqueta.features.type_table import TypeTable
from etiqueta.markup import cell, escape, html_table, styled
from etiqueta.models.base import ChainModel, Model
from etiqueta.models.explanation import Explanation
from etiqueta.models.table import Table
from etiqueta.processes import collector_paused
from etiqueta.tagging import anonymizing, batching
from etiqueta.tagging.annotation import annotate, text_batches
from etiqueta.tagging.batching import Texts, as_documents
from etiqueta.tagging.decoding import Decoder, decode
from etiqueta.tagging.device import place, resolve_device
from etiqueta.tagging.grammar_stage import Rules, rules_graph
from etiqueta.tagging.labels import Allowed, LabelSet, checked_position
from etiqueta.tagging.linking import alone, check_order, concatenate, with_matcher, with_stages
from etiqueta.tagging.migration import graph_from_state
from etiqueta.tagging.stage import Stage, StageGraph, describe
from etiqueta.tagging.storage import checked_state, state_bytes, write_state
from etiqueta.text.batch import TextBatch, batched
from etiqueta.text.document import POS, WORD, Document
from etiqueta.text.lemmas.edits import apply_edit
from etiqueta.text.schemes import complete_labels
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


def _of_stage(name: str) -> Any:
    return property(
        lambda self: getattr(self.stage, name), lambda self, value: setattr(self.stage, name, value)
    )


class Tagger(StageGraph):
    """Models with all that they need to read text. Get one from `load` or `train`."""

    device = torch.device("cpu")
    task: str = _of_stage("task")
    model: Model = _of_stage("model")
    label_set: LabelSet = _of_stage("label_set")
    known_words: Vocabulary = _of_stage("known_words")
    labelling: Labelling = _of_stage("labelling")
    about: dict[str, Any] = _of_stage("about")
    """The recipe's name and the size of the training set."""
    keeps_input: bool = _of_stage("keeps_input")
    """Whether the values that a document already has for the task are left as they are."""

    @property
    def stage(self) -> Stage:
        return next(stage for stage in self.stages if not stage.hidden)

    @property
    def labels(self) -> list[str]:
        if not self.stage.rules:
            return list(self.label_set.public)
        return complete_labels((f"B-{name}" for name in self.categories_of(self.stage)), "iob2")

    @cached_property
    def types(self) -> TypeTable:
        """What the stages know of the words met so far."""
        return TypeTable()

    @property
    def taggers(self) -> dict[str, Tagger]:
        """A tagger for each task, in order."""
        return {self.task: self}

    def upstream(self, task: str) -> list[str]:
        stages = self.needed_by([self.visible[task]], fallbacks=False)
        return [stage.task for stage in stages[:-1] if not stage.hidden]

    def tokenizer_of(self, task: str) -> Tokenizer:
        return (self.visible[task].retokenizes and self.visible[task].tokenizer) or self.tokenizer

    def with_tagger(self, tagger: Tagger) -> Tagger:
        """A new pipeline, in which `tagger` replaces the stage with its task, or is added.

        The other stages' answers do not change.
        """
        if not isinstance(tagger, Tagger):
            kind = type(tagger).__name__
            raise ModelError(f"expected a tagger, as `load` and `train` give; got {kind}")
        return tagger_of(with_stages(self, tagger)).to(self.device)

    def with_rules(self, rules: Rules) -> Tagger:
        """A new pipeline, in which the matches of `rules` are entities whatever the model says.

        `rules` is a grammar (its name, its file or a `Grammar`), a file of names, or names by
        category: `{"TRIBUNAL": ["STF"]}`. Where rules overlap, those added later win.
        """
        return tagger_of(with_matcher(self, rules_graph(rules, self))).to(self.device)

    def anonymize(
        self,
        text: str,
        *,
        categories: Iterable[str] | None = None,
        threshold: float | None = None,
        mapping: dict[str, list[str]] | None = None,
    ) -> str:
        """The text with placeholders such as `[PESSOA_1]`. Names can be missed: review it.

        `categories` are by default people and those of the grammar `identifiers`. A word is
        replaced if it is at least as likely as `threshold` (by default 0.2) to be in one of them.
        A dictionary given as `mapping` receives what each placeholder stands for.
        """
        if not isinstance(text, str):
            raise DataError(f"expected one text as a string, got {type(text).__name__}")
        text, originals = anonymizing.replaced(text, self._mentions(text, categories, threshold))
        if mapping is not None:
            mapping.update(originals)
        return text

    def _mentions(
        self, text: str, categories: Iterable[str] | None, threshold: float | None
    ) -> list[anonymizing.Mention]:
        threshold = anonymizing.THRESHOLD if threshold is None else threshold
        graph, chosen = anonymizing.finder(self._with_identifiers, categories, threshold)
        finder = tagger_of(graph)
        finder.device, finder.types = self.device, self.types
        return anonymizing.mentions(next(finder.pipe([text], confidence=False)), chosen)

    @cached_property
    def _with_identifiers(self) -> StageGraph:
        return with_matcher(self, rules_graph("identifiers", self), wins=False)

    def __call__(self, text: str | Document) -> Document:
        if isinstance(text, os.PathLike):
            raise DataError("a file may hold many documents; give it to `pipe`", text)
        if not isinstance(text, str):
            return next(self.pipe([text]))
        return self.annotate(self.tokenizer.batch([Document(text)])).filled()[0]

    def pipe(
        self,
        texts: Texts,
        *,
        text_field: str | None = None,
        split: str | None = None,
        batch_words: int = batching.BATCH_WORDS,
        confidence: bool = True,
    ) -> Iterator[Document]:
        """Tag texts lazily and in order. A tokenised document keeps its words.

        `texts` are strings, documents, records or `Path`s; or one `Path`, a dataset, or
        `"hf:NAME"` for the hub's. A record's fields beside `text_field` become its `meta`.
        """
        documents = as_documents(texts, text_field, split)
        words = self.batch_words(batch_words)
        groups = batched(documents, lambda each: batching.estimated_words(each) + 1, words)
        if isinstance(texts, list):  # Drawing from it runs none of the caller's code.
            groups = iter(collector_paused()(partial(next, groups, [])), [])
        overlaps = batching.can_overlap(self.device.type, torch.get_num_threads(), words)
        for batches in (batching.prepared_ahead if overlaps else map)(self.tokenize, groups):
            for batch in batches:
                with collector_paused():
                    tagged = self.annotate(batch, confidence=confidence).filled()
                yield from tagged

    def batch_words(self, wanted: int) -> int:
        return min(part.batch_words(wanted) for part in self._parts)

    def tokenize(self, documents: list[Document]) -> list[TextBatch]:
        return text_batches(self, documents)

    @torch.no_grad()
    @collector_paused()
    def annotate(
        self, batch: TextBatch, *, confidence: bool = True, spans: bool = True
    ) -> TextBatch:
        annotate(self, batch, self._frame_of_codes, confidence=confidence, spans=spans)
        return batch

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
            labels = decode(self.stage, frame).labels.strings()
        else:
            path = self._chain("restricted decoding").decode(frame, self._mask(frame, [*allowed]))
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
            if column.names and (name in self.stage.requires or name.endswith(".rule"))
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
        write_state(self.state(), path)

    def to(self, device: str | torch.device) -> Self:
        self.device = resolve_device(device)
        place(self._parts, self.device, force=True)
        return self

    @staticmethod
    def from_state(state: State) -> Tagger:
        return tagger_of(graph_from_state(state))

    def __reduce__(self) -> tuple[Any, ...]:
        """As the model file's bytes: with no caches in it, `datasets` always hashes it alike."""
        return _unpickle, (state_bytes(self.state()), str(self.device))

    def __repr__(self) -> str:
        stages = (f"{task} by {stage.model.family}" for task, stage in self.visible.items())
        return f"<{type(self).__name__}: {', '.join(stages)}; on {self.device}>"

    def _repr_html_(self) -> str:
        tables = []
        for task, stage in self.visible.items():
            described = describe(self, stage).items()
            rows = ([f"<th>{escape(name)}</th>", cell(value)] for name, value in described)
            tables.append(html_table([], rows, f"{task} by {stage.model.family}", prose=True))
        return styled("".join(tables))

    @property
    def _parts(self) -> list[Model | ColumnSource]:
        """The models, and the sources that they require."""
        names = {name for stage in self.stages for name in stage.requires.values()}
        sources = [source for name, source in self.sources.items() if name in names]
        return [*(stage.model for stage in self.stages), *sources]

    def _ready(self, frame: Frame) -> Frame:
        place(self._parts, self.device)
        return self.types.attach(frame)

    def _frame_of_codes(self, columns: Any, lengths: Any, documents: Any) -> Frame:
        return self._ready(Frame.from_codes(columns, lengths, documents, self.device))

    def _frame(self, sentences: Sentences, columns: Mapping[str, Sentences]) -> Frame:
        known = self.inputs() | self.stage.requires.keys() | {POS} if columns else set()
        for name in columns.keys() - known:
            raise DataError(f"the model reads no column {name!r}; {suggestion(name, known)}")
        frame = self._ready(sentence_frame(sentences, columns, self.device))
        tokenizer = self.stage.tokenizer or self.tokenizer
        if unsplit := tokenizer.conventions.unsplit(frame[WORD].values):
            warnings.warn(
                f"the model was trained on split contractions, and got {unsplit[0]!r} whole; "
                "divide the words as `tagger.tokenizer(text)` does, or call the tagger on raw text",
                SettingWarning,
                stacklevel=2,
            )
        return Decoder(self, frame).frame_of(self.stage)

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


class Pipeline(Tagger):
    """Taggers that run in order on raw text, each reading the columns of those before it.

    The first gives the tokenizer, and answers the methods that take words, such as `tag`;
    reach the others through `taggers`.
    """

    def __init__(self, taggers: Iterable[Tagger]) -> None:
        taggers = list(taggers) if isinstance(taggers, Iterable) else [taggers]
        for kind in {type(each).__name__ for each in taggers if not isinstance(each, Tagger)}:
            raise ModelError(f"a pipeline takes taggers, as `load` and `train` give; got {kind}")
        tasks = [task for tagger in taggers for task in tagger.visible]
        if not tasks or len(set(tasks)) != len(tasks):
            raise ModelError(
                f"a pipeline takes one tagger for each task, got {', '.join(tasks) or 'none'}; "
                "`with_tagger` replaces one"
            )
        graph = check_order(concatenate(taggers))
        super().__init__(graph.tokenizer, graph.stages, graph.sources)
        self.to(taggers[0].device)

    @cached_property
    def _taggers(self) -> dict[str, Tagger]:
        return {task: tagger_of(alone(self, stage)) for task, stage in self.visible.items()}

    @property
    def taggers(self) -> dict[str, Tagger]:
        for tagger in self._taggers.values():
            tagger.device = self.device
        return dict(self._taggers)


def tagger_of(graph: StageGraph) -> Tagger:
    """A `Pipeline` if it has several tasks."""
    tagger = object.__new__(Pipeline if len(graph.visible) > 1 else Tagger)
    StageGraph.__init__(tagger, graph.tokenizer, graph.stages, graph.sources)
    return tagger


def _unpickle(content: bytes, device: str) -> Tagger:
    return Tagger.from_state(checked_state(content)).to(device)
