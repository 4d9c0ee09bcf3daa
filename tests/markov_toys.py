"""Small made-up corpora for the Markov tests, and a way to train on them without a Trainer."""

import random

import torch

import etiqueta
from etiqueta.features.frame import Frame

QUIET = {"enable_progress_bar": False}
UNPRUNED = {"pruning": 0, "beam": 0, "max_candidates": 100}


def toy_corpus(seed=0, sentences=150, labels="ABC", words="uvwxyz"):
    """Labels that often repeat the third one back, and ambiguous words."""
    rng = random.Random(seed)
    emits = {label: [rng.random() ** 3 for _ in words] for label in labels}
    corpus = []
    for _ in range(sentences):
        path = []
        for _ in range(rng.randint(1, 9)):
            path.append(path[-3] if len(path) > 2 and rng.random() < 0.7 else rng.choice(labels))
        corpus.append([(rng.choices(words, emits[label])[0], label) for label in path])
    return corpus


def words_of(corpus):
    return [[word for word, _ in sentence] for sentence in corpus]


def frame_of(*sentences):
    return Frame.from_sentences({"word": sentences})


def counted(corpus, family="hmm", scheme="iob2", **options):
    recipe = {"model": {"family": family, **options}, "data": {"scheme": scheme}}
    learner, _ = etiqueta.prepare(recipe, corpus, device="cpu")
    learner.count_all()
    return learner.to_model()


def same_state(one, other):
    if isinstance(one, torch.Tensor):
        return torch.equal(one, other)
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(same_state(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(same_state, one, other))
    return one == other
