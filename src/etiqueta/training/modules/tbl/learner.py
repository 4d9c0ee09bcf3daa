"""The LightningModule that learns a rule list."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from etiqueta.features.column import Vocabulary
from etiqueta.features.source import State
from etiqueta.features.templates import MAX_TERMS
from etiqueta.models.tbl import TBL
from etiqueta.models.tbl.program import Change
from etiqueta.models.tbl.rules import Rule
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.data.training_data import Lesson
from etiqueta.training.modules.direct import DirectLearner
from etiqueta.training.modules.tbl.corpus import TaggedCorpus
from etiqueta.training.modules.tbl.options import Setup, TBLOptions
from etiqueta.training.modules.tbl.search import Proposal, RuleSearch
from etiqueta.training.run import flags
from etiqueta.training.run.upgrade import another_corpus

RULES_PER_STEP = 25
STEPS_PER_EPOCH = 10


class _WholeCorpus(Batches):
    """Each batch is all of the corpus, held in memory: the best rule is the best on all of it."""

    def __init__(self, train: Split) -> None:
        super().__init__([(train, train.sentences)] * STEPS_PER_EPOCH)
        self.held = train.whole()

    def __getitem__(self, number: int) -> Batch:
        return self.held


class TBLLearner(DirectLearner):
    """Adds the best rule until none is good enough.

    Several processes divide the templates: each counts the contexts of its own, and all apply
    the best of their proposals. The rule list alone is the learner's result and its checkpoint,
    so an interruption can never leave it half updated.
    """

    Options = TBLOptions
    keeps_work_when_interrupted = True
    options: TBLOptions
    batches: _WholeCorpus

    def __init__(self, lesson: Lesson) -> None:
        super().__init__(lesson)
        self.batches = _WholeCorpus(lesson.train)
        self._gold = self.batches.held.gold.ids(Vocabulary(self.label_set.names))
        self._setup = Setup(self.options, self.batches.held.frame, self.label_set)
        initial, self._first_tags = self._setup.initial(self._gold)
        self._initial = [initial]  # In a list, it stays out of `state_dict`.
        self._rules = self._counted(self._setup.rules)
        self._search: RuleSearch | None = None
        self._is_complete = False
        self._dev_tags: dict[int, tuple[int, Tensor]] = {}

    @classmethod
    def inputs(cls, options: TBLOptions) -> set[str]:
        """Nothing to check beforehand: `Setup` checks each name, and knows its file and line."""
        return set()

    def epochs(self) -> int:
        return -1

    def on_fit_start(self) -> None:
        device, self._search, self._dev_tags = self.device, None, {}
        self.batches.held, self._gold = self.batches.held.to(device), self._gold.to(device)
        self._first_tags = self._first_tags.to(device)
        self.trainer.should_stop |= self._is_complete
        super().on_fit_start()

    def idle_flags(self) -> dict[str, str]:
        trainer: Any = self.trainer
        idle, is_shortened = super().idle_flags(), flags.limits_batches(trainer)
        if is_shortened and trainer.limit_train_batches and not trainer.fast_dev_run:
            idle[flags.limits(trainer)] = (
                "an epoch gets shorter, but each step reads all the corpus"
            )
        return idle

    def take(self, batch: Batch) -> None:
        def add_rules() -> None:
            if not all(self._add_rule(batch) for _ in range(RULES_PER_STEP)):
                self.trainer.should_stop = self._is_complete = True

        self.step(add_rules)

    def finish(self) -> TBL:
        return self._model(self._rules)

    def decode(self, model: TBL, batch: Batch) -> Tensor:
        """During training, only the rules learned since the last time are applied."""
        if self.trainer.state.fn != "fit":
            return model.decode(batch.frame)
        done, tags = self._dev_tags.get(first := int(batch.sentences[0]), (0, None))
        tags = model.initial(batch.frame) if tags is None else tags
        tags = self._model(self._rules[done:]).transform(batch.frame, tags)
        self._dev_tags[first] = len(self._rules), tags
        return tags

    def progress(self) -> State:
        rules = [(str(rule), rule.fixed, rule.broken) for rule in self._rules]
        return {"rules": rules, "is_complete": self._is_complete}

    def resume(self, progress: State) -> None:
        # The checkpoint's names are already the columns' own.
        notation = replace(self._setup.notation, aliases={})
        self._rules = [
            replace(notation.rule(text), fixed=fixed, broken=broken)
            for text, fixed, broken in progress["rules"]
        ]
        self._is_complete = progress["is_complete"]

    def upgrade(self, progress: State, checkpoint: dict[str, Any]) -> None:
        self.resume(progress)
        recounted = zip(self._counted(self._rules), self._rules, strict=True)
        if any((ours.fixed, ours.broken) != (old.fixed, old.broken) for ours, old in recounted):
            raise another_corpus()

    def _model(self, rules: list[Rule]) -> TBL:
        columns = set[str]().union(*(template.columns for template in self._setup.templates))
        return TBL(self._setup.notation, self._initial[0], rules, columns).to(self.device)

    def _counted(self, rules: list[Rule]) -> list[Rule]:
        """`rules`, with the training words that each fixes and breaks."""
        counted, trace, gold = list(rules), list[Change](), self._gold
        model = self._model(rules)
        model.transform(self.batches.held.frame, self._first_tags, trace)
        for index, words, previous in trace:
            fixed = gold[words] == model.labels.index(rules[index].label)
            broken = gold[words] == previous
            counted[index] = replace(rules[index], fixed=int(fixed.sum()), broken=int(broken.sum()))
        return counted

    def _add_rule(self, batch: Batch) -> bool:
        templates, limit = self._setup.templates, self.options.max_rules
        learned = len(self._rules) - len(self._setup.rules)
        if not templates or (limit is not None and learned >= limit):
            return False
        search = self._search = self._search or self._start_search(batch)
        if (best := self._best_of_all(search.propose())) is None:
            return False
        template, corpus = templates[best.template], search.corpus
        values = tuple(map(corpus.value, template.terms, best.digits))
        label = self.label_set.names[best.label]
        self._rules.append(rule := Rule(template, values, label, best.fixed, best.broken))
        if (bar := self.trainer.progress_bar_callback) and self.trainer.is_global_zero:
            bar.print(f"{len(self._rules):>5}  {rule.gain:>+6}  {rule}")
        search.relabel(best.words, best.label)
        return True

    def _start_search(self, batch: Batch) -> RuleSearch:
        frame, options = batch.frame, self.options
        tags = self._model(self._rules).transform(frame, self._first_tags)
        corpus = TaggedCorpus(frame, self.label_set.names, self._gold, tags)
        # A process with no template of its own repeats the first, which changes nothing.
        self._own: list[int] = self.team.share(
            torch.arange(len(self._setup.templates))
        ).tolist() or [0]
        templates = [self._setup.templates[index] for index in self._own]
        return RuleSearch(templates, corpus, options.min_score, options.min_accuracy)

    def _best_of_all(self, own: Proposal | None) -> Proposal | None:
        """The best of every process's proposal, with its template's index among all."""
        if self.team.size == 1:
            return own
        nothing = self._first_tags[:0]
        row = nothing.new_empty(0, 5 + MAX_TERMS)
        if own is not None:
            order = [own.broken - own.fixed, own.broken, self._own[own.template], self.global_rank]
            row = row.new_tensor(
                [[*order, own.label, *own.digits, *[0] * MAX_TERMS][: row.shape[1]]]
            )
        if not (rows := self.team.gather(row).tolist()):
            return None
        loss, broken, template, rank, label, *digits = min(rows)
        words = self.team.gather(own.words if own and rank == self.global_rank else nothing)
        return Proposal(broken - loss, broken, template, label, digits, words)
