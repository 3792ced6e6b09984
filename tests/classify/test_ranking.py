import numpy as np

from lswlib.classify.ranking import discrepancy, most_discrepant


def test_discrepancy_sums_standardised_distances_over_pairs_of_classes():
    column = np.array([-1, 1, 2, 4, 8, 12, np.nan])  # means 0, 3, 10; variances 1, 1, 4
    features = np.column_stack([column, np.full(7, 2.0), np.full(7, np.nan)])
    found = discrepancy(features, np.array([0, 0, 1, 1, 2, 2, 2]))
    np.testing.assert_allclose(found, [3 / 2**0.5 + 10 / 5**0.5 + 7 / 5**0.5, 0, 0])


def test_a_proportion_keeps_the_best_and_at_least_one():
    scores = np.array([1.0, 5, 3, 4, 2])
    assert most_discrepant(scores, 0.6).tolist() == [1, 3, 2]
    assert most_discrepant(scores, 0.001).tolist() == [1]
