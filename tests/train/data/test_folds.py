import numpy as np
import pytest

from cardiomotif.core.errors import InputError
from cardiomotif_train.data.folds import column_folds, fewest_groups, make_folds
from cardiomotif_train.data.targets import Target


def target(codes, name="ill"):
    return Target(name, ("no", "yes"), np.array(codes))


def as_lists(folds):
    return [(fitted.tolist(), tested.tolist()) for fitted, tested in folds]


@pytest.mark.parametrize("seed", range(8))
def test_each_row_is_tested_once_and_no_patient_is_on_both_sides(seed):
    random = np.random.default_rng(seed)
    patients = random.integers(25, size=80)
    targets = [target(random.integers(-1, 2, 80)), target(random.random(80) < 0.1)]
    folds = make_folds(targets, patients, int(random.integers(2, len(set(patients)) + 1)), seed)
    assert sorted(np.concatenate([tested for _, tested in folds])) == list(range(80))
    for fitted, tested in folds:
        assert len(fitted) + len(tested) == 80
        assert set(patients[fitted]).isdisjoint(patients[tested])


def test_the_rarest_class_of_several_targets_is_spread_over_the_folds():
    common, rare = target(np.arange(50) % 2), target((np.arange(50) < 5).astype(int))
    assert [rare.codes[tested].sum() for _, tested in make_folds([common, rare], np.arange(50), 5, 0)] == [1] * 5


def test_the_seed_decides_the_folds():
    first, again, other = (make_folds([target(np.arange(30) % 2)], np.arange(30), 3, seed) for seed in (1, 1, 2))
    assert as_lists(first) == as_lists(again) != as_lists(other)


def test_as_many_folds_as_patients_leave_one_out():
    labels, patients = target([0, 0, 1, 1, 0, 1, 1]), np.array([0, 0, 1, 1, 2, 3, 3])
    assert sorted(tested for _, tested in as_lists(make_folds([labels], patients, 4, 0))) == [
        [0, 1],
        [2, 3],
        [4],
        [5, 6],
    ]
    with pytest.raises(InputError, match="Ask for 4 at most"):
        make_folds([labels], patients, 5, 0)


def test_each_value_of_a_column_is_left_out_however_it_is_spelt(capsys):
    folds = column_folds("site", ["2", "10", "2.0", "", "10"], np.arange(5))
    assert as_lists(folds) == [([1, 3, 4], [0, 2]), ([0, 2, 3], [1, 4])]
    assert "1 rows have no site" in capsys.readouterr().err


def test_a_patient_who_crosses_folds_is_never_fitted_on_where_tested(capsys):
    folds = column_folds("fold", ["1", "1", "8", "9", "2"], np.array([0, 1, 1, 2, 3]), ["8", "9"])
    assert as_lists(folds) == [([0, 4], [2, 3])]
    assert "1 patients cross folds" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("cells", "tested", "complaint"),
    [("aab", ["c"], "No row has site=c"), ("aaa", [], "two or more values"), ("aab", ["a", "b"], "no patient is left")],
)
def test_a_column_that_makes_no_folds_is_refused(cells, tested, complaint):
    with pytest.raises(InputError, match=complaint):
        column_folds("site", list(cells), np.arange(3), tested)


def test_a_class_is_counted_in_patients():
    labels, patients = target([0, 0, 0, 1, 1, 1]), np.array([0, 1, 2, 3, 3, 4])
    assert fewest_groups([labels], patients, 2) == 2
    with pytest.raises(InputError, match="'yes' for 2 of the patients, and at least 3"):
        fewest_groups([labels], patients, 3)
