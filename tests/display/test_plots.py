import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import etiqueta
from etiqueta.display import plots
from etiqueta.display.plots.canvas import short_labels
from etiqueta.display.plots.layout import Node, lay_out
from etiqueta.display.plots.posterior import posterior
from etiqueta.display.plots.tree import contexts_of
from etiqueta.errors import DataError, GrammarError, ModelError
from etiqueta.grammar import Grammar

# Not valid as mathtext, so drawing it as such raises.
DOLLARS = r"$\x$"


def legible_texts(figure):
    """The figure's texts, having checked that each lies inside it and no two level ones touch."""
    canvas = FigureCanvasAgg(figure)
    drawn, draw = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, to: (drawn.append(text), draw(text, to)))
        figure.draw_without_rendering()
    texts = [text for text in dict.fromkeys(drawn) if text.get_text() and text.get_visible()]
    boxes = [text.get_window_extent(canvas.get_renderer()).padded(-1.5) for text in texts]
    for text, box in zip(texts, boxes, strict=True):
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), text
    level = [(t, box) for t, box in zip(texts, boxes, strict=True) if not t.get_rotation()]
    corners = np.array([box.extents for _, box in level])
    touch = (corners[:, None, :2] < corners[None, :, 2:]).all(2)
    assert [(level[a][0], level[b][0]) for a, b in np.argwhere(np.triu(touch & touch.T, 1))] == []
    return [text.get_text() for text in texts]


@pytest.fixture(scope="module")
def many():
    """A tagger of 400 long labels, and its corpus. A label follows from the two before it."""
    chance = random.Random(0)
    labels = [f"C{n % 12}{DOLLARS}|Mood=Subjunctive|Person={n}|VerbForm=Finite" for n in range(400)]
    corpus = []
    for n in range(1600):
        one, two = n % 400, chance.randrange(3)
        path = [one, two, (one + two) % 5, chance.randrange(400)]
        corpus.append([(f"{DOLLARS}{label % 150}", labels[label]) for label in path])
    quiet = {"enable_progress_bar": False}
    return etiqueta.train("pos-vlmc", corpus, device="cpu", trainer=quiet, model={"cut": 2}), corpus


@pytest.mark.parametrize(
    "draw",
    [
        lambda tagger, corpus: plots.transitions(tagger),
        lambda tagger, corpus: plots.transitions(tagger, top=None),
        lambda tagger, corpus: plots.top_features(tagger),
        lambda tagger, corpus: plots.context_tree(tagger),
        lambda tagger, corpus: plots.lattice(tagger, [w for s in corpus[:4] for w, _ in s]),
        lambda tagger, corpus: plots.confusion(tagger.evaluate(corpus[:200])),
    ],
)
def test_four_hundred_long_labels_are_legible_and_dollars_stay_text(many, draw):
    assert any(DOLLARS in text for text in legible_texts(draw(*many)))


@pytest.mark.parametrize("recipe", ["pos-hmm", "pos-crf"])
def test_the_heat_map_holds_the_table(trained, recipe):
    tagger = trained(recipe)
    tables = {name: table.to_pandas() for name, table in tagger.tables().items()}
    figure = plots.transitions(tagger, ["NOUN", "DET"])
    assert {"NOUN", "DET", "(start)", "(end)"} <= set(legible_texts(figure))
    cells = figure.axes[0].images[0].get_array() / (100 if recipe == "pos-hmm" else 1)
    assert cells[2, 0] == pytest.approx(tables["transitions"].loc["DET", "NOUN"])
    assert cells[0, 1] == pytest.approx(tables["start"].loc["DET"].item())
    assert cells[1, 2] == pytest.approx(tables["end"].loc["NOUN"].item())


def test_confusions_have_gold_in_rows(trained):
    report = trained("pos-hmm").evaluate([[("de", "NOUN"), ("Lisboa", "PROPN")]] * 3)
    right, wrong = plots.confusion(report, ["NOUN", "ADP", "PROPN"]).axes[0].images
    assert wrong.get_array().filled(0).tolist() == [[0, 3, 0], [0, 0, 0], [0, 0, 0]]
    assert right.get_array().diagonal().tolist() == [0, 0, 3]


@pytest.mark.parametrize(("recipe", "table"), [("pos-hmm", "emissions"), ("pos-crf", "features")])
def test_top_features_are_the_tables_highest(trained, recipe, table):
    tagger = trained(recipe)
    texts = legible_texts(plots.top_features(tagger, ["ADP"], each=2))
    best = tagger.tables()[table].to_pandas()["ADP"].nlargest(2, keep="all").index
    assert sum(" ".join(name.split()) in " ".join(" ".join(texts).split()) for name in best) >= 2


@pytest.mark.parametrize("recipe", ["pos-hmm", "pos-crf", "np-crf"])
def test_the_lattices_steps_equal_sums_over_all_paths(trained, recipe):
    tagger, words = trained(recipe), ["a", "pesca", "seca"]
    paths = tagger.k_best(words, 10_000)
    stacks, steps = posterior(tagger, words, {})
    assert [each.label for stack in stacks for each in stack if each.is_best] == tagger.tag(words)
    assert len(steps) >= 2
    for (one, other), chance in steps.items():
        pair = [one.label, other.label]
        total = sum(p for labels, p in paths if labels[one.position :][:2] == pair)
        assert chance == pytest.approx(total, abs=1e-3)


def test_the_lattice_splits_raw_text(trained):
    texts = legible_texts(plots.lattice(trained("pos-hmm"), "Gosto do Porto"))
    assert [text for text in texts if text in ("de", "o", "do")] == ["de", "o"]
    assert "Porto" in legible_texts(plots.lattice(trained("pos-crf"), ["Porto"]))


def test_contexts_count_the_corpus(many):
    tagger, corpus = many
    tree, labels = contexts_of(tagger), tagger.model.labels
    tags = [[label for _, label in sentence] for sentence in corpus]
    pairs = [pair for sentence in tags for pair in itertools.pairwise(sentence)]
    long = [n for n in np.flatnonzero(tree.depth == 2) if tree.oldest[n] < len(labels)]
    assert long
    for node in long[:20]:
        pair = labels[tree.oldest[node]], labels[tree.oldest[tree.parent[node]]]
        assert tree.words[node] == pairs.count(pair)
    figure = plots.context_depths(tagger)
    legible_texts(figure)
    counts, shares = ([bar.get_height() for bar in axes.patches] for axes in figure.axes)
    assert sum(counts) == tagger.model.summary()["contexts"] and sum(shares) == pytest.approx(1)


def test_the_tree_can_start_from_some_labels(trained):
    figure = plots.context_tree(trained("pos-hmm"), ["DET"], top=3)
    axes = figure.axes[0]
    outline = [text.get_text() for text in axes.texts if text.get_position()[0] < 1]
    assert outline[:3] == ["previous labels", "(any)", "DET"] and len(outline) == 4


def test_rule_gains_follow_the_rules(trained):
    tagger = trained("pos-tbl")
    figure, rules = plots.rule_gains(tagger), tagger.model.rules
    assert f"1. {rules[0]}" in legible_texts(figure)
    assert list(figure.axes[0].lines[0].get_ydata()) == [rule.gain for rule in rules]


def test_a_grammar_shows_its_boxes_and_outputs():
    entries = ", ".join(f"w{n}" for n in range(50))
    grammar = Grammar.parse(f"A = {{X: ('$^$' | @B b?)+}} (?! c)\nlist B = {entries}")
    texts = legible_texts(plots.grammar(grammar))
    assert {"A", "B", "@B", "'$^$'", "<X>", "</X>", "not ahead [", "… 43 more"} <= set(texts)
    assert "@B" not in legible_texts(plots.grammar(grammar, "B"))
    with pytest.raises(DataError, match="no rule 'Z'"):
        plots.grammar(grammar, "Z")
    with pytest.raises(GrammarError, match="load its source"):
        plots.grammar(Grammar.from_state(grammar.state()))
    with pytest.raises(GrammarError, match="too large to draw"):
        plots.grammar(Grammar.parse("A = " + "a " * 500))


@given(st.integers(1, 12), st.randoms())
def test_a_layout_keeps_every_edge_and_no_boxes_overlap(size, chance):
    nodes = {n: Node(*(chance.uniform(0.1, 1) for _ in range(3))) for n in range(size)}
    edges = {(chance.randrange(n), n) for n in range(1, size)}
    edges |= {(chance.randrange(size), chance.randrange(size)) for _ in range(size)}
    layout = lay_out(nodes, sorted(edges), 0)
    assert sorted([*layout.routes, *layout.loops]) == sorted(edges)
    for (_, target), route in layout.routes.items():
        assert route[-1] == layout.places[target]
        assert all(one[0] <= other[0] + 1e-9 for one, other in itertools.pairwise(route))
    boxes = [
        (x, y - nodes[n].above, x + nodes[n].width, y + nodes[n].below)
        for n, (x, y) in layout.places.items()
    ]
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_short_labels_stay_distinct():
    labels = [
        "N|Gender=Fem|Poss=Yes",
        "P|_",
        "V|A=1",
        "V|B=1",
        *(f"{'x' * 50}{n}{'y' * 50}" for n in "12"),
    ]
    names = list(short_labels(labels).values())
    assert names[:4] == ["N|Fem|Poss", "P", "V|A=1", "V|B=1"] and len(set(names)) == len(labels)


@pytest.mark.parametrize(
    ("recipe", "draw", "message"),
    [
        ("pos-tbl", plots.transitions, "tbl model has no transitions; its tables are: rules"),
        ("pos-tbl", plots.top_features, "no emissions or features"),
        ("pos-tbl", lambda tagger: plots.lattice(tagger, ["a"]), "no probabilities"),
        ("pos-crf", plots.context_tree, "crf model has no context tree"),
        ("pos-crf", plots.context_depths, "crf model has no context tree"),
        ("pos-hmm", plots.rule_gains, "hmm model has no rules"),
        ("pos-hmm", lambda tagger: plots.top_features(tagger, table="start"), "for each label"),
    ],
)
def test_a_family_says_which_plots_it_lacks(trained, recipe, draw, message):
    with pytest.raises(ModelError, match=message):
        draw(trained(recipe))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda tagger: plots.transitions(tagger, ["NOUNS"]), "did you mean 'NOUN'"),
        (lambda tagger: plots.transitions(tagger, []), "at least one label"),
        (lambda tagger: plots.top_features(tagger, each=0), "each must be at least 1"),
        (lambda tagger: plots.context_tree(tagger, top=0), "top must be at least 1"),
        (lambda tagger: plots.lattice(tagger, " "), "1 to 500 words, got 0"),
        (lambda tagger: plots.confusion(tagger), "expected a Report, got Tagger"),
        (lambda tagger: plots.transitions(tagger.model), "expected a Tagger, got HMM"),
    ],
)
def test_bad_arguments(trained, draw, message):
    with pytest.raises(DataError, match=message):
        draw(trained("pos-hmm"))


def test_a_plot_shows_itself_and_is_unknown_to_pyplot(trained):
    figure = plots.context_depths(trained("pos-hmm"))
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None
