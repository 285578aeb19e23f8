import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def wave():
    """A wave of daily counts, from Monday 24 February 2020."""
    mean = 5 + 2000 * np.exp(-(((np.arange(140) - 80) / 22) ** 2) / 2)
    counts = np.random.default_rng(1).poisson(mean)
    return pd.DataFrame({"date": pd.date_range("2020-02-24", periods=140), "cases": counts})
