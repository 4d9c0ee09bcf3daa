import pytest

from etiqueta.grammar import Grammar, compare


def compared(a, b, text="a b , c , d", **options):
    return compare(Grammar.parse(f"A = {a}"), Grammar.parse(f"B = {b}"), text, **options)


@pytest.mark.parametrize(
    ("a", "b", "relation", "decision"),
    [
        ("a", "a | c", "A is included in B", "keep B"),
        ("a | c", "a", "B is included in A", "keep A"),
        ("a", "a", "A equals B", "keep either"),
        ("{X: a}", "{Y: a}", "A equals B, with different outputs", "analyse the ambiguity"),
        ("a | c", "a | d", "intersecting", "keep both"),
        ("z", "a", "disjoint, A is empty", "keep B"),
        ("a", "z", "disjoint, B is empty", "keep A"),
        ("a", "c", "disjoint", "keep both"),
        ("a b", "b", "disjoint, with partial overlaps", "keep A, whose matches are longer"),
        ("b", "a b", "disjoint, with partial overlaps", "keep B, whose matches are longer"),
        (
            "b | d",
            "a b",
            "disjoint, with partial overlaps",
            "keep both if the matches in A only are relevant; otherwise keep B",
        ),
        (
            "a b | d",
            "b | ',' d",
            "disjoint, with partial overlaps",
            "keep both, as neither always has the longer match",
        ),
        (
            "{X: a | c}",
            "{Y: a}",
            "B is included in A, with some different outputs",
            "keep both, and resolve the ambiguity",
        ),
        ("z", "y", "both are empty", "keep neither"),
    ],
)
def test_relations_and_decisions(a, b, relation, decision):
    comparison = compared(a, b)
    assert (comparison.relation, comparison.decision) == (relation, decision)


def test_alignment_stays_within_each_text_and_in_its_order():
    comparison = compared("a b | c | d", "a | b | c | e", iter(["a b c d", "x x x e"]))
    assert [(kind, a and a.text, b and b.text) for kind, a, b in comparison.pairs] == [
        ("overlapping", "a b", "a"),
        ("overlapping", "a b", "b"),
        ("identical", "c", "c"),
        ("only A", "d", None),
        ("only B", None, "e"),
    ]


def test_outputs_can_be_ignored_and_their_side_of_a_space_always_is():
    assert compared("{X: a}", "{Y: a}", outputs=False).relation == "A equals B"
    assert compared("a {X: b}", 'a {"<X>"} b {"</X>"}').relation == "A equals B"
