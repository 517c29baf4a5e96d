from itertools import chain

import pytest

from cardiomotif_train.compute.recordings import chunks


@pytest.mark.parametrize(("count", "tasks"), [(0, 0), (5, 5), (100, 34), (3200, 100)])
def test_few_recordings_still_make_many_tasks(count, tasks):
    found = chunks(range(count))
    assert len(found) == tasks
    assert list(chain.from_iterable(found)) == list(range(count))
