import pytest

from etiqueta.evaluation.scores import preposition_score, token_score


def test_mouras_worked_example_with_its_seven_entity_words():
    gold = "PESSOA PESSOA O O O LOCAL LOCAL O O TEMPO TEMPO TEMPO O"
    predicted = "PESSOA PESSOA O O O PESSOA LOCAL O O O O TEMPO O"
    score = token_score(predicted.split(), gold.split())
    assert (score.right, score.predicted, score.gold) == (4, 5, 7)
    assert (*score.cells(), score.error_rate) == pytest.approx((4 / 5, 4 / 7, 2 / 3, 1 / 7))


def test_token_score_ignores_prefixes_and_unlabelled_words():
    score = token_score(["B-A", "B-A", "B-A", "B", "O"], ["B-A", "I-A", "", "O", "B"])
    assert (score.right, score.predicted, score.gold) == (2, 3, 3)


def test_a_wrongly_attached_preposition_is_one_error_in_iob1():
    pos = ["NOUN", "ADP", "NOUN", "VERB", "PREP|+", "NOUN"]
    gold = ["B-NP", "I-NP", "I-NP", "O", "O", "B-NP"]
    predicted = ["B-NP", "O", "B-NP", "O", "O", "O"]
    assert preposition_score(predicted, gold, pos, [6]).to_dict() == {
        "accuracy": 4 / 6,
        "prepositions": 2,
        "errors": 1,
        "share_of_errors": 0.5,
    }
