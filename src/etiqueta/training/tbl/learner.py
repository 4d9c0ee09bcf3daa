"""The LightningModule that learns a rule list."""

from __future__ import annotations

from dataclasses import replace

import torch
from torch import Tensor

from etiqueta.features.frame import Frame
from etiqueta.features.source import State
from etiqueta.features.templates import MAX_TERMS
from etiqueta.models.tbl import TBL
from etiqueta.models.tbl.program import Change
from etiqueta.models.tbl.rules import Rule
from etiqueta.training.data import TaggingData
from etiqueta.training.distributed import gather_rows, own_share
from etiqueta.training.learner import Learner
from etiqueta.training.tbl.corpus import TaggedCorpus
from etiqueta.training.tbl.options import Setup, TBLOptions
from etiqueta.training.tbl.search import Proposal, RuleSearch

RULES_PER_STEP = 25
STEPS_PER_EPOCH = 10


class TBLLearner(Learner):
    """Adds the best rule until none is good enough.

    Several processes divide the templates: each counts the contexts of its own, and all apply
    the best of their proposals. The rule list alone is the learner's result and its checkpoint,
    so an interruption can never leave it half updated.
    """

    Options = TBLOptions
    keeps_work_when_interrupted = True
    options: TBLOptions

    def __init__(self, options: TBLOptions, data: TaggingData, seed: int) -> None:
        super().__init__(options, data, seed)
        self._setup = Setup(options, data.train.frame, data.label_set)
        self._initial, self._first_tags = self._setup.initial(data.targets)
        self._rules = self._counted(self._setup.rules)
        self._search: RuleSearch | None = None
        self._is_complete = False
        self._dev_tags: Tensor | None = None
        self._dev_rules = 0

    @classmethod
    def inputs(cls, options: TBLOptions) -> set[str]:
        """Nothing to check beforehand: `Setup` checks each name, and knows its file and line."""
        return set()

    def prepare(self) -> int:
        device = self.data.train.frame.device
        self._initial, self._first_tags = self._initial.to(device), self._first_tags.to(device)
        return STEPS_PER_EPOCH

    def epochs(self) -> int:
        return -1

    def learn(self, step: int) -> None:
        for _ in range(RULES_PER_STEP):
            if not self._add_rule():
                self.trainer.should_stop = self._is_complete = True
                return

    def finish(self) -> TBL:
        return self._model(self._rules)

    def predict_dev(self, frame: Frame) -> Tensor:
        """Only the rules learned since the last time are applied."""
        tags = self._initial(frame) if self._dev_tags is None else self._dev_tags
        self._dev_tags = self._model(self._rules[self._dev_rules :]).transform(frame, tags)
        self._dev_rules = len(self._rules)
        return self._dev_tags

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
        self.trainer.should_stop = self._is_complete = progress["is_complete"]

    def _model(self, rules: list[Rule]) -> TBL:
        columns = set[str]().union(*(template.columns for template in self._setup.templates))
        return TBL(self._setup.notation, self._initial, rules, columns)

    def _counted(self, rules: list[Rule]) -> list[Rule]:
        """`rules`, with the training words that each fixes and breaks."""
        counted, trace, gold = list(rules), list[Change](), self.data.targets
        model = self._model(rules)
        model.transform(self.data.train.frame, self._first_tags, trace)
        for index, words, previous in trace:
            fixed = gold[words] == model.labels.index(rules[index].label)
            broken = gold[words] == previous
            counted[index] = replace(rules[index], fixed=int(fixed.sum()), broken=int(broken.sum()))
        return counted

    def _add_rule(self) -> bool:
        templates, limit = self._setup.templates, self.options.max_rules
        learned = len(self._rules) - len(self._setup.rules)
        if not templates or (limit is not None and learned >= limit):
            return False
        search = self._search = self._search or self._start_search()
        if (best := self._best_of_all(search.propose())) is None:
            return False
        template, corpus = templates[best.template], search.corpus
        values = tuple(map(corpus.value, template.terms, best.digits))
        label = self.data.label_set.names[best.label]
        self._rules.append(rule := Rule(template, values, label, best.fixed, best.broken))
        if (bar := self.trainer.progress_bar_callback) and self.trainer.is_global_zero:
            bar.print(f"{len(self._rules):>5}  {rule.gain:>+6}  {rule}")
        search.relabel(best.words, best.label)
        return True

    def _start_search(self) -> RuleSearch:
        frame, options = self.data.train.frame, self.options
        tags = self._model(self._rules).transform(frame, self._first_tags)
        corpus = TaggedCorpus(frame, self.data.label_set.names, self.data.targets, tags)
        # A process with no template of its own repeats the first, which changes nothing.
        self._own: list[int] = own_share(torch.arange(len(self._setup.templates))).tolist() or [0]
        templates = [self._setup.templates[index] for index in self._own]
        return RuleSearch(templates, corpus, options.min_score, options.min_accuracy)

    def _best_of_all(self, own: Proposal | None) -> Proposal | None:
        """The best of every process's proposal, with its template's index among all."""
        if self.trainer.world_size == 1:
            return own
        nothing = self._first_tags[:0]
        row = nothing.new_empty(0, 5 + MAX_TERMS)
        if own is not None:
            order = [own.broken - own.fixed, own.broken, self._own[own.template], self.global_rank]
            row = row.new_tensor(
                [[*order, own.label, *own.digits, *[0] * MAX_TERMS][: row.shape[1]]]
            )
        if not (rows := gather_rows(row).tolist()):
            return None
        loss, broken, template, rank, label, *digits = min(rows)
        words = gather_rows(own.words if own and rank == self.global_rank else nothing)
        return Proposal(broken - loss, broken, template, label, digits, words)
