import io
import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import rc_context
from matplotlib.figure import Figure

import etiqueta
from etiqueta.display import plots
from etiqueta.display.plots.posterior import posterior
from etiqueta.display.plots.sugiyama import Node, lay_out
from etiqueta.display.plots.tree import contexts_of
from etiqueta.display.plots.typesetting import short_labels, text_width, wrap
from etiqueta.errors import DataError, GrammarError, ModelError
from etiqueta.grammar import Grammar
from tests.display.legibility import legible_texts, prose

# Not valid as mathtext, so drawing it as such raises.
DOLLARS = r"$\x$"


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
    figure = draw(*many)
    assert any(DOLLARS in text for text in legible_texts(figure))
    assert figure.get_figwidth() <= 6.9 and figure.get_figheight() < 9


def test_a_heat_map_shows_no_more_labels_than_it_can_name(many):
    figure = plots.transitions(many[0], width=3.3)
    legible_texts(figure)
    rows = len(figure.axes[0].collections[0].get_array())
    assert 5 < rows < 30 and len(figure.axes[0].get_yticklabels()) == rows
    assert f"{rows - 1} of 400 labels" in figure.get_suptitle()


def every_plot(trained):
    hmm, sentence = trained("pos-hmm"), "Os preços da casa subiram."
    report = hmm.evaluate([[("de", "NOUN"), (DOLLARS, DOLLARS)]])
    grammar = Grammar.parse(f"A = {{X: '{DOLLARS}' b?}}")
    return [
        lambda **place: plots.transitions(hmm, ["DET", "NOUN", "VERB"], **place),
        lambda **place: plots.confusion(report, **place),
        lambda **place: plots.top_features(trained("pos-crf"), ["ADP"], each=4, **place),
        lambda **place: plots.lattice(hmm, sentence, **place),
        lambda **place: plots.context_tree(hmm, top=10, **place),
        lambda **place: plots.context_depths(hmm, **place),
        lambda **place: plots.rule_gains(trained("pos-tbl"), top=2, **place),
        lambda **place: plots.grammar(grammar, **place),
    ]


def test_every_plot_fits_a_column(trained):
    for draw in every_plot(trained):
        figure = draw()
        assert figure.get_figwidth() == pytest.approx(3.3) and legible_texts(figure)


def test_every_plot_draws_in_the_callers_axes(trained):
    for draw in every_plot(trained):
        figure = Figure((7, 3.3), dpi=150, layout="constrained")
        left, right = figure.subplots(1, 2)
        assert draw(ax=right, title="Mine") is figure
        assert "Mine" in legible_texts(figure) and not left.has_data()
        assert not left.texts and not figure.texts


def test_a_diagrams_text_follows_the_size_of_its_axes(trained):
    figure = plots.rule_gains(trained("pos-tbl"), top=2)
    figure.set_size_inches(0.85 * figure.get_size_inches())
    legible_texts(figure)
    assert figure.axes[0].texts[-2].get_fontsize() == pytest.approx(0.85 * 7, abs=0.05)
    with pytest.warns(UserWarning, match="needs .* inches and has .* so its text is tiny"):
        plots.top_features(trained("pos-hmm"), ax=Figure((3, 2)).subplots())


def test_a_lattice_that_is_slightly_too_wide_keeps_one_row(trained):
    def rows(width):
        figure = plots.lattice(trained("pos-hmm"), ["de"] * 8, width=width)
        assert figure.get_figwidth() == pytest.approx(width) and legible_texts(figure)
        return len({t.get_position()[1] for t in figure.axes[0].texts if t.get_text() == "de"})

    assert (rows(3.2), rows(2.2)) == (1, 2)


def test_no_title_leaves_no_gap(trained):
    titled, bare = (plots.lattice(trained("pos-hmm"), ["Porto"], title=t) for t in (None, ""))
    assert legible_texts(bare)[0] == "Porto" != legible_texts(titled)[0]
    assert bare.get_figheight() < titled.get_figheight() - 0.2


def test_svg_and_pdf_have_vector_cells_and_no_type_3_font(trained):
    figure, svg, pdf = plots.transitions(trained("pos-hmm"), ["DET"]), io.BytesIO(), io.BytesIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    figure.savefig(pdf, format="pdf")
    assert b">probability of the next label (%)<" in svg.getvalue()
    assert svg.getvalue().count(b"<image") == 1  # The colour bar.
    assert b"/CIDFontType2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue()


@given(st.text("aW |ç", max_size=60), st.floats(0.2, 2))
def test_wrapping_fits_and_loses_no_letter(text, width):
    lines = wrap(text, width)
    assert max(map(text_width, lines)) <= width
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


@pytest.mark.parametrize("recipe", ["pos-hmm", "pos-crf"])
def test_the_heat_map_holds_the_table(trained, recipe):
    tagger = trained(recipe)
    tables = {name: table.to_pandas() for name, table in tagger.tables().items()}
    figure = plots.transitions(tagger, ["NOUN", "DET"])
    assert {"NOUN", "DET", "(start)", "(end)"} <= set(legible_texts(figure))
    cells = figure.axes[0].collections[0].get_array() / (100 if recipe == "pos-hmm" else 1)
    assert cells[2, 0] == pytest.approx(tables["transitions"].loc["DET", "NOUN"])
    assert cells[0, 1] == pytest.approx(tables["start"].loc["DET"].item())
    assert cells[1, 2] == pytest.approx(tables["end"].loc["NOUN"].item())


def test_confusions_have_gold_in_rows(trained):
    report = trained("pos-hmm").evaluate([[("de", "NOUN"), ("Lisboa", "PROPN")]] * 3)
    (mesh,) = plots.confusion(report, ["NOUN", "ADP", "PROPN"]).axes[0].collections
    assert mesh.get_array().filled(0).tolist() == [[0, 3, 0], [0, 0, 0], [0, 0, 0]]
    assert mesh.get_array().data.diagonal().tolist() == [0, 0, 3]


def test_top_words_are_the_tables_highest(trained):
    tagger = trained("pos-hmm")
    best = tagger.tables()["emissions"].to_pandas()["ADP"].nlargest(2)
    rows = [text for word, chance in best.items() for text in (word, f"{chance:.1%}")]
    assert legible_texts(plots.top_features(tagger, ["ADP"], each=2))[-5:] == ["ADP", *rows]


def test_top_features_are_in_words_beside_their_weights():
    corpus = [[("x", "FIRST"), ("x", "LATER"), ("x", "LATER")]] * 20
    model = {"family": "crf", "templates": ["norm_-1", "shape_-1"], "epochs": 1}
    tagger = etiqueta.train({"model": model}, corpus, trainer={"enable_progress_bar": False})
    weights = tagger.tables()["features"].to_pandas()
    later, first = (prose(plots.top_features(tagger, [each])) for each in ("LATER", "FIRST"))
    assert f"LATER previous word: x {weights['LATER']['norm_-1=x']:.2f}" in later.replace(
        f"shape of previous word: x {weights['LATER']['shape_-1=x']:.2f} ", ""
    )
    # Both features read the same edge, so each says which column it is of.
    assert (
        f"shape of previous word: start of sentence {weights['FIRST']['shape_-1=ZZZ']:.2f}" in first
    )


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
    counts, shares = (bars.datavalues for bars in figure.axes[0].containers)
    assert counts == pytest.approx(100 * np.bincount(tree.depth) / len(tree.depth))
    assert len(tree.depth) == tagger.model.summary()["contexts"]
    assert sum(shares) == pytest.approx(100)


def test_the_tree_can_start_from_some_labels(trained):
    figure = plots.context_tree(trained("pos-hmm"), ["DET"], top=3)
    axes = figure.axes[0]
    outline = [text.get_text() for text in axes.texts[2:] if text.get_position()[0] < 0.5]
    assert outline[:3] == ["context", "(any)", "DET"] and len(outline) == 4


def test_rule_gains_follow_the_rules(trained):
    tagger = trained("pos-tbl")
    figure, rules = plots.rule_gains(tagger), tagger.model.rules
    assert f"→ {rules[0].label} if" in prose(figure)
    assert f"{rules[0].fixed} − {rules[0].broken}" in legible_texts(figure)
    (curve,) = figure.axes[0].child_axes[0].lines
    assert list(np.diff(curve.get_ydata())) == [rule.gain for rule in rules]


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
    assert sorted(layout.curves) == sorted(edges)
    for (source, target), curve in layout.curves.items():
        assert curve[-1] == layout.places[target]
        if layout.places[source][0] < layout.places[target][0]:
            assert all(one[0] <= other[0] + 1e-9 for one, other in itertools.pairwise(curve))
    boxes = [
        (x, y - nodes[n].above, x + nodes[n].width, y + nodes[n].below)
        for n, (x, y) in layout.places.items()
    ]
    for a, b in itertools.combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_short_labels_stay_distinct():
    labels = [
        "N|Gender=Fem|Poss=Yes",
        "P|ExtPos=ADP|_",
        "V|A=1",
        "V|B=1",
        *(f"{'x' * 50}{n}{'y' * 50}" for n in "12"),
    ]
    names = list(short_labels(labels).values())
    assert names[:4] == ["N|Fem|Poss", "P|ExtPos=ADP", "V|A=1", "V|B=1"] and len(set(names)) == len(
        labels
    )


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
        (lambda tagger: plots.transitions(tagger, width=0), "width of 2 to 200 inches, got 0"),
        (lambda tagger: plots.transitions(tagger, title=False), "title to be text"),
        (lambda tagger: plots.transitions(tagger, ax=Figure()), "one matplotlib Axes, got Figure"),
        (lambda tagger: plots.lattice(tagger, "a", ax=Figure().gca(), width=3), "ax or width"),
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
