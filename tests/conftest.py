import gc
from collections import Counter

import matplotlib as mpl
import pytest
from hypothesis import settings

GOLDEN = (5**0.5 - 1) / 2

mpl.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or every collection of garbage would walk the models of thousands of checks


def spread_cases(items):
    """Leave all but a share of a grid's cases to the deep tests.

    Steps of the golden ratio favour no value of any of its axes.
    """
    seen = Counter()
    for item in items:
        if (marker := item.get_closest_marker("spread")) and not item.get_closest_marker("deep"):
            grid = item.function, marker.args
            if seen[grid] * GOLDEN % 1 >= marker.args[0]:
                item.add_marker(pytest.mark.deep)
            seen[grid] += 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    spread_cases(items)
    # Begin with the longest tests, so that no worker is left alone with one at the end.
    longest = ("test_docs.py", "test_architecture.py", "test_installation.py")
    items.sort(key=lambda item: item.path.name not in longest)
