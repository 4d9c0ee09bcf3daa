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
from etiqueta.models.tbl.rules import Rule
from etiqueta.training.data.batches import Batches
from etiqueta.training.data.split import Batch, Split
from etiqueta.training.data.training_data import TrainingData
from etiqueta.training.learner import DirectLearner, full_precision
from etiqueta.training.modules.tbl.options import Setup, TBLOptions
from etiqueta.training.modules.tbl.parts import TaggedCorpus
from etiqueta.training.modules.tbl.search import Proposal, RuleSearch
from etiqueta.training.run.callbacks import limits, limits_batches

RULES_PER_STEP = 25
STEPS_PER_EPOCH = 10


class _WholeCorpus(Batches):
    """Each batch is all of the corpus, held in memory: the best rule is the best on all of it."""

    def __init__(self, train: Split) -> None:
        super().__init__([(train, train.sentences)] * STEPS_PER_EPOCH)
        self.held = train.batch(train.sentences)

    def __getitem__(self, number: int) -> Batch:
        return self.held


class TBLModule(DirectLearner):
    """Adds the best rule until none is good enough.

    Several processes divide the templates: each counts the contexts of its own, and all apply
    the best of their proposals. The rule list alone is the module's result and its checkpoint,
    so an interruption can never leave it half updated.
    """

    Options = TBLOptions
    keeps_work_when_interrupted = True
    batches: _WholeCorpus

    def __init__(self, data: TrainingData) -> None:
        super().__init__(data)
        self.batches = _WholeCorpus(data.train)
        self._gold = self.batches.held.gold.ids(Vocabulary(data.label_set.names))
        self._setup = Setup(self.options, self.batches.held.frame, data.label_set, self._gold)
        self.rules, self.is_complete = self.recounted(self._setup.rules), False

    @full_precision
    def training_step(self, batch: Batch, batch_idx: int) -> None:
        def add_rules() -> None:
            labels = self.data.label_set.names
            for _ in range(RULES_PER_STEP):
                if (best := self._best_proposal(batch)) is None:
                    self.trainer.should_stop = self.is_complete = True
                    return
                template, label = self._setup.templates[best.template], labels[best.label]
                values = tuple(map(self._search.corpus.value, template.terms, best.digits))
                self.rules.append(rule := Rule(template, values, label, best.fixed, best.broken))
                if (bar := self.trainer.progress_bar_callback) and self.trainer.is_global_zero:
                    bar.print(f"{len(self.rules):>5}  {rule.gain:>+6}  {rule}")
                self._search.relabel(best.words, best.label)

        self.step(add_rules)

    def on_fit_start(self) -> None:
        self.batches.held = self.batches.held.to(self.device)
        self._gold = self._gold.to(self.device)
        self._search: Any = None
        self.trainer.should_stop |= self.is_complete

    def epochs(self) -> int:
        return -1

    def unused_settings(self) -> dict[str, str]:
        trainer: Any = self.trainer
        unused = super().unused_settings()
        if limits_batches(trainer) and trainer.limit_train_batches and not trainer.fast_dev_run:
            unused[limits(trainer)] = "an epoch gets shorter, but each step reads all the corpus"
        return unused

    def to_model(self) -> TBL:
        return self._setup.model(self.rules).to(self.device)

    def get_extra_state(self) -> State:
        rules = [(str(rule), rule.fixed, rule.broken) for rule in self.rules]
        return {"rules": rules, "is_complete": self.is_complete}

    def set_extra_state(self, state: State) -> None:
        read = replace(self._setup.notation, aliases={}).rule  # The names are the columns' own.
        self.rules = [replace(read(text), fixed=n, broken=m) for text, n, m in state["rules"]]
        self.is_complete = state["is_complete"]

    def recounted(self, rules: list[Rule]) -> list[Rule]:
        """`rules`, with the training words that each fixes and breaks."""
        rule, word, previous = self._transformed(rules)[1].T
        labels = rule.new_tensor([self.data.label_set.names.index(each.label) for each in rules])
        fixed, broken = (
            rule[self._gold[word] == label].bincount(minlength=len(rules)).tolist()
            for label in (labels[rule], previous)
        )
        return [replace(each, fixed=fixed[n], broken=broken[n]) for n, each in enumerate(rules)]

    def _transformed(self, rules: list[Rule]) -> tuple[Tensor, Tensor]:
        frame, first = self.batches.held.frame, self._setup.first_tags.to(self._gold.device)
        return self._setup.model(rules).to(frame.device).transform(frame, first)

    def _best_proposal(self, batch: Batch) -> Proposal | None:
        templates, options, labels = self._setup.templates, self.options, self.data.label_set.names
        learned = len(self.rules) - len(self._setup.rules)
        if not templates or (options.max_rules is not None and learned >= options.max_rules):
            return None
        if self._search is None:
            # A process with no template of its own repeats the first, which changes nothing.
            self._own = self.group.share(torch.arange(len(templates))).tolist() or [0]
            corpus = TaggedCorpus(batch.frame, labels, self._gold, self._transformed(self.rules)[0])
            own = [templates[index] for index in self._own]
            self._search = RuleSearch(own, corpus, options.min_score, options.min_accuracy)
        proposal = self._search.propose()
        return proposal if self.group.size == 1 else self._best_of_all(proposal)

    def _best_of_all(self, own: Proposal | None) -> Proposal | None:
        """The best of every process's proposal, with its template's index among all."""
        nothing = self._gold[:0]
        row = nothing.new_empty(0, 5 + MAX_TERMS)
        if own is not None:
            order = [own.broken - own.fixed, own.broken, self._own[own.template], self.global_rank]
            padding = [0] * (MAX_TERMS - len(own.digits))
            row = row.new_tensor([[*order, own.label, *own.digits, *padding]])
        if not (rows := self.group.gather(row).tolist()):
            return None
        loss, broken, template, rank, label, *digits = min(rows)
        words = self.group.gather(own.words if own and rank == self.global_rank else nothing)
        return Proposal(broken - loss, broken, template, label, digits, words)
