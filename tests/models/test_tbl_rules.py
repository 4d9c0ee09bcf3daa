"""Applying rules, and writing and reading them."""

from copy import deepcopy
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.errors import EtiquetaError
from etiqueta.features.frame import Frame
from etiqueta.features.templates import Template
from etiqueta.models.tbl import TBL
from etiqueta.models.tbl.initial import InitialClassifier
from etiqueta.models.tbl.notation import Notation
from etiqueta.models.tbl.rules import Rule
from etiqueta.text.normalization import normalize
from tests import naive_tbl
from tests.naive_tbl import LABELS, VALUES


def model_of(rules=(), labels=LABELS):
    """A model whose first labels are those of the column `first`."""
    notation = Notation(list(labels), ["word", "pos", "first"], {"tsn": "tag", "tpos": "pos"})
    return TBL(notation, InitialClassifier(list(labels), None, "first", {}, [], 0), rules)


def frame_of(sentences):
    names = {"word": "word", "pos": "pos", "first": "tag"}
    return Frame.from_sentences({new: [s[old] for s in sentences] for new, old in names.items()})


@given(st.lists(naive_tbl.templates, min_size=1, max_size=6), st.integers(0, 1000))
def test_the_kernel_and_its_reference_equal_a_plain_loop(templates, seed):
    random = Random(seed)
    rules = [
        Rule(t, tuple(random.choice([*VALUES[term.column], None]) for term in t.terms), label)
        for t, label in zip(
            random.choices(templates, k=25), random.choices(LABELS, k=25), strict=True
        )
    ]
    sentences = naive_tbl.random_sentences(random, 8)
    expected = deepcopy(sentences)
    for rule in rules:
        naive_tbl.apply_rule(rule.template, rule.values, rule.label, expected)
    model = TBL.from_state(model_of(rules).state())
    for kernels in ("", "reference"):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("ETIQUETA_KERNELS", kernels)
            found = [LABELS[label] for label in model.decode(frame_of(sentences))]
        assert found == [tag for sentence in expected for tag in sentence["tag"]]


def test_a_rule_does_not_see_its_own_changes():
    model = model_of()
    model.rules = ["tag_-1=B -> tag=B"]
    frame = frame_of([{"word": "uuu", "pos": "PPP", "tag": "BAA"}])
    assert model.decode(frame).tolist() == [1, 1, 0]


def test_explain_lists_the_rules_that_changed_the_word():
    model = model_of()
    model.rules = "word_0=u -> tag=B\n# a note\nword_0=v -> tag=B\ntag_0=B tag_1=ZZZ -> tag=C"
    explanation = model.explain(frame_of([{"word": "uv", "pos": "PP", "tag": "AA"}]), 1)
    assert (explanation.label, explanation.runner_up) == ("C", "B")
    assert explanation.notes == [
        "starts as A, by the column 'first'",
        "rule 2 changes A to B: word_0=v -> tag=B",
        "rule 3 changes B to C: tag_0=B tag_1=ZZZ -> tag=C",
    ]


AWKWARD = [
    "ZZZ",
    '"',
    '""',
    "=",
    "->",
    "#",
    "a b",
    " a",
    "",
    "\\",
    '"a" b',
    "(",
    "(a=b)",
    "\n",
    None,
]
awkward = st.one_of(st.sampled_from(AWKWARD), st.text(max_size=4).map(normalize))


@given(st.lists(st.tuples(awkward, awkward), min_size=5), st.sampled_from(["#", '"', "ZZZ", "a b"]))
def test_any_value_survives_the_rule_file(tmp_path_factory, pairs, label):
    path = tmp_path_factory.getbasetemp() / "awkward.rules"
    template = Template.parse("word_-1 pos[1;3](pos=))")
    rules = [Rule(template, pair, label) for pair in pairs]
    model_of(rules, ["A", label]).save_rules(path)
    model = model_of(labels=["A", label])
    model.load_rules(path)
    assert list(model.rules) == rules


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("tsn[-1]=I tsn_0=0 tpos_0=( ->tsn=B", "tag_-1=I-NP tag_0=O pos_0=( -> tag=B-NP"),
        ('tpos_-1=" tpos_0=" => tsn=O', 'pos_-1=" pos_0=" -> tag=O'),
        (
            "tpos_[0;0](tpos=PREP)=PREP word[-1,-20](tsn=0) =ZZZ\n-> tsn=I",
            "pos[0;0](pos=PREP)=PREP word[-1;-20](tag=O)=ZZZ -> tag=I-NP",
        ),
        ("word_0=e\u0301\u00a0word_1=« -> tag=O # mine", 'word_0=é word_1=" -> tag=O'),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_rules_as_people_write_them(tmp_path, written, plain, encoding):
    (tmp_path / "rules").write_text(f"\n{written}", encoding, newline="\r\n")
    model = model_of(labels=["O", "B-NP", "I-NP"])
    model.load_rules(tmp_path / "rules")
    assert list(map(str, model.rules)) == [plain]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("word_0=u", "no conclusion"),
        ("word_0=-> tag=A", "no conclusion"),
        ("word_0 -> tag=A", "cannot read"),
        ("wrod_0=u -> tag=A", "did you mean 'word'"),
        ("tag_0=D -> tag=A", "no label 'D'"),
        ("word_0=u -> pos=P", "can only change 'tag'"),
        ('word_0="u -> tag=A', "quoted value"),
        ("word_0=u " * 2000, "longer than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_rule_is_refused_with_its_line(tmp_path, line, cause):
    (tmp_path / "rules").write_text(f"word_0=u -> tag=B\n\n{line}\n")
    model = model_of()
    with pytest.raises(EtiquetaError, match=f"rules:3: .*{cause}"):
        model.load_rules(tmp_path / "rules")
    assert not model.rules


@given(st.lists(st.sampled_from([*'word tag _0 [1;3] ( ) = " \\ { } , -> A ZZZ #'.split(), " "])))
def test_any_line_is_a_rule_or_a_plain_error(pieces):
    try:
        rule = model_of().notation.rule("word_0=" + "".join(pieces) + " -> tag=A")
    except EtiquetaError as error:
        assert "\n" not in str(error)
    else:
        assert model_of().notation.rule(str(rule)) == rule


def test_rules_show_as_text_in_html():
    model = model_of()
    model.rules = ["word_0=<b> -> tag=A"]
    for html in (model.rules._repr_html_(), model.rules[0]._repr_html_()):
        assert "word_0=&lt;b&gt;" in html
