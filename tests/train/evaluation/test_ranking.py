import numpy as np
import pytest
from scipy.stats import friedmanchisquare, rankdata

from cardiomotif_train.core.metrics import Answers
from cardiomotif_train.data.targets import Target
from cardiomotif_train.evaluation.charts import alike_groups
from cardiomotif_train.evaluation.ranking import compare, differing_pairs, effective_folds, rank_test, verdict
from cardiomotif_train.evaluation.trials import Outcome


@pytest.mark.parametrize("seed", range(3))
def test_friedmans_test_equals_scipys_with_ties(seed):
    scores = np.random.default_rng(seed).integers(0, 4, (12, 5))
    ours = rank_test(rankdata(scores, axis=1), 12)
    assert (ours.statistic, ours.p) == pytest.approx(tuple(friedmanchisquare(*scores.T)))


@pytest.mark.parametrize(("recipes", "q"), [(2, 1.960), (4, 2.569), (10, 3.164)])
def test_the_critical_difference_follows_the_published_table(recipes, q):
    test = rank_test(np.tile(np.arange(1.0, recipes + 1), (14, 1)), 14)
    assert test.critical_difference == pytest.approx(q * np.sqrt(recipes * (recipes + 1) / (6 * 14)), rel=1e-3)
    assert ((test.pair_ps[0] < 0.05) == (np.arange(recipes) > test.critical_difference)).all()


def test_repeating_folds_cannot_make_a_difference_certain():
    assert effective_folds(10, 1 / 9) == pytest.approx(90 / 19)
    assert effective_folds(10_000, 1 / 9) < 9


def outcome(name, skill, seed, folds=10):
    truth = np.arange(400) % 2
    scores = 1 / (1 + np.exp(-np.random.default_rng(seed).normal(skill * (truth - 0.5))))
    answers = Answers(truth, (scores > 0.5) * 1, np.column_stack([1 - scores, scores]), np.arange(400))
    return Outcome(name, Target("ill", ("no", "yes"), truth), [answers], truth >= 0, [np.arange(400) // 2 % folds])


def test_only_a_real_difference_is_called_one():
    comparison = compare([outcome("chance", 0, 0), outcome("fair", 1.2, 1), outcome("good", 4, 2)], "auc", 0)
    assert comparison["mean_ranks"] == {"chance": 3, "fair": 2, "good": 1}
    assert differing_pairs(comparison) == [["good", "chance"]]
    assert comparison["friedman"]["p_uncorrected"] < comparison["friedman"]["p"] < 0.05
    assert comparison["behind_best"]["fair"]["interval"][0] > 0
    assert differing_pairs(compare([outcome(str(seed), 1, seed) for seed in range(3)], "auc", 0)) == []


def test_recipes_that_answer_alike_tie():
    comparison = compare([outcome("one", 1, 0), outcome("other", 1, 0)], "accuracy", 0)
    assert comparison["friedman"]["p"] == 1
    assert comparison["behind_best"]["other"] == {"gap": 0, "interval": [0, 0]}


def test_one_test_set_gives_gaps_and_no_test():
    comparison = compare([outcome("fair", 1, 0, folds=1), outcome("good", 3, 1, folds=1)], "auc", 0)
    assert comparison["friedman"] is None
    assert comparison["behind_best"]["fair"]["gap"] > 0.1
    assert "No Friedman test" in verdict(comparison)[0]


def test_bars_join_the_longest_runs_within_the_critical_difference():
    assert alike_groups(np.array([1, 1.5, 1.9, 2.8, 5]), 1) == [(0, 2), (2, 3)]
