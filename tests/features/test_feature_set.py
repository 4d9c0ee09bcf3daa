import itertools
import random

import pytest
import torch

from etiqueta.features.collecting import collect_features
from etiqueta.features.feature_set import FeatureSet
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Template
from etiqueta.features.type_table import TypeTable

TEMPLATES = [
    "word_0",
    "suffix1_-1",
    "lower_1 shape_1",
    "word_-1 pos_0 word_2",
    "word[1;3]",
    "pos[-9;2]",
    "word_-5 word_-2 word_-1 word_0 word_1 word_2 word_3 word_4",
    "pos[-2;-1] word[0;1]",
    "word[-1;-3](pos=V)",
    "word[0;0](pos=P) pos[0;-2](pos=D)",
    "word_-1 pos[0;0](pos=P) word[1;2] pos_0",
    "pos[0;0](word=A) word[-2;2](pos=N) word[1;3]",  # No word of the test set passes.
    "word[-2;2](pos=N)",
    "pos_0 word[1;2](pos={V,N})",
]


def random_sentences(seed, words):
    draw = random.Random(seed)
    lengths = [draw.randint(0, 7) for _ in range(40)]
    return {
        "word": [draw.choices(words, k=length) for length in lengths],
        "pos": [draw.choices("VNPD", k=length) for length in lengths],
    }


def naive_values(term, frame, position):
    low, high = position - int(frame.before[position]), position + int(frame.after[position])
    values, places = frame[term.column].strings(), [position + offset for offset in term.offsets]
    inside = [place for place in places if low <= place <= high]
    edge = ["ZZZ"] * (inside != places)
    if term.test is None:
        found = [values[place] for place in inside] + edge
    else:
        tested = frame[term.test.column].strings()
        found = ([values[place] for place in inside if tested[place] in term.test.values] + edge)[
            :1
        ]
    return [f"{term}={value}" for value in set(found)]


def naive_features(templates, frame):
    return [
        {
            " ".join(values)
            for template in templates
            for values in itertools.product(
                *(naive_values(t, frame, position) for t in template.terms)
            )
        }
        for position in range(frame.size)
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kernels", ["", "reference"])
def test_features_and_scores_equal_a_naive_extraction(seed, kernels, monkeypatch):
    monkeypatch.setenv("ETIQUETA_KERNELS", kernels)
    templates = list(map(Template.parse, TEMPLATES))
    train = Frame.from_sentences(random_sentences(seed, ["a", "A", "de", "Rio", "12"]))
    test = Frame.from_sentences(random_sentences(seed + 9, ["a", "de", "Rio", "novo"]))
    features = collect_features(templates, train, [train], min_count=1)[0]
    assert sorted(features.names()) == sorted(set().union(*naive_features(templates, train)))

    torch.manual_seed(seed)
    kept = torch.rand(features.size) < 0.5
    pruned = FeatureSet.from_state(features.keeping(kept).state())
    assert pruned.names() == list(itertools.compress(features.names(), kept[1:].tolist()))

    if seed:
        TypeTable().attach(test)
    names = ["", *pruned.names()]
    rows = pruned.rows(test)
    for found, expected in zip(rows.tolist(), naive_features(templates, test), strict=True):
        assert sorted(names[row] for row in found if row) == sorted(expected & set(names))
    at = (torch.rand(test.size) < 0.3).nonzero()[:, 0]
    assert torch.equal(pruned.rows(test, at), rows[at])
    weights = torch.randn(pruned.size, 3).index_fill(0, torch.tensor(0), 0)
    sums, some = weights[rows].sum(1), slice(5, test.size - 3)
    assert torch.allclose(pruned.sums(test, weights, at), sums[at], atol=1e-5)
    assert torch.allclose(pruned.scorer(test, weights)(some), sums[some], atol=1e-5)


@pytest.mark.parametrize(
    ("column", "word", "value"),
    [
        ("norm", "R$1.234", "r$0.000"),
        ("unaccented", "Ação", "acao"),
        ("shape", "McÉvoy-23º", "XxXx-0º"),
        ("pattern", "Rio2", "Xxx0"),
        ("case", "iPhone", "mixed"),
        ("suffix3", "Há", "há"),
        ("prefix2", "Casa", "ca"),
        ("ending", "cantariam", "conditional"),
        ("ending", "rapidamente", "adverb"),
        ("ending", "os", "-"),
        ("stem", "cantando", "cant"),
        ("clitic", "dar-lhe-ia", "mesoclisis"),
        ("clitic", "vê-la", "enclisis"),
        ("clitic", "guarda-chuva", "compound"),
    ],
)
@pytest.mark.parametrize("neighbours", [["x", ""], ["a\nb", "\n"]])
def test_spelling_columns(column, word, value, neighbours):
    frame = Frame.from_sentences({"word": [[*neighbours, word, "y"]]})
    assert frame[column].strings()[2] == value
