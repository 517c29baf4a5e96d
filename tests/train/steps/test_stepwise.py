"""Stepwise selection against refitting for every row, and emphasis against scikit-learn's F statistic."""

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.feature_selection import f_classif

from cardiomotif_train.steps.emphasis import Emphasis
from cardiomotif_train.steps.stepwise import LinearSearch, QuadraticSearch, Stepwise


def refitted_posteriors(features, codes, pooled):
    """Rows by classes. The priors are those of all the rows."""
    scores = []
    for row in range(len(codes)):
        groups = [features[(codes == code) & (np.arange(len(codes)) != row)] for code in np.unique(codes)]
        spreads = [np.cov(group.T) for group in groups]
        if pooled:
            spreads = [np.average(spreads, axis=0, weights=[len(group) - 1 for group in groups])] * len(groups)
        pairs = zip(groups, spreads, strict=True)
        scores.append([multivariate_normal.logpdf(features[row], group.mean(axis=0), cov) for group, cov in pairs])
    return softmax(np.array(scores) + np.log(np.bincount(codes)), axis=1)


@pytest.mark.parametrize("search_type", [LinearSearch, QuadraticSearch])
@pytest.mark.parametrize("classes", [2, 3])
def test_held_out_scores_are_those_of_refitting(search_type, classes):
    generator = np.random.default_rng(classes)
    codes = np.repeat(np.arange(classes), [9, 14, 11][:classes])
    features = generator.normal(size=(len(codes), 4)) @ generator.normal(size=(4, 4)) + codes[:, None]
    search, chosen = search_type(features, codes), []
    for column in (2, 0, 3):
        chosen.append(column)
        expected = refitted_posteriors(features[:, chosen], codes, search_type is LinearSearch)
        np.testing.assert_allclose(softmax(search.held_out_scores([column])[..., 0].T, axis=1), expected, atol=1e-8)
        search.add(column)


@pytest.mark.parametrize("discriminant", ["linear", "quadratic"])
def test_a_feature_that_helps_only_beside_another_is_chosen_and_a_copy_is_not(discriminant):
    codes = np.arange(120) % 2
    features = np.random.default_rng(0).normal(size=(120, 8))
    features[:, 3] = 2 * codes + features[:, 5] + 0.1 * features[:, 3]
    features[:, 6], features[:, 7] = features[:, 3], 1
    selection = Stepwise(discriminant).fit(features, codes)
    assert (selection.chosen_.tolist(), selection.error_) == ([3, 5], 0)
    np.testing.assert_array_equal(selection.transform(features), features[:, [3, 5]])


def test_nothing_to_select():
    with pytest.raises(ValueError, match="a feature that varies"):
        Stepwise().fit(np.ones((10, 2)), np.arange(10) % 2)


def test_emphasis_scales_by_the_correlation_ratio():
    codes = np.arange(90) % 3
    features = np.random.default_rng(0).normal(size=(90, 3)) + codes[:, None] * [0, 0.5, 3]
    between = f_classif(features, codes)[0] * 2
    ratios = np.sqrt(between / (between + 87))
    scaled = Emphasis(power=1).fit_transform(features, codes)
    np.testing.assert_allclose(scaled, features * ratios / np.sqrt(np.mean(ratios**2)), rtol=1e-5)
