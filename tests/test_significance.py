import numpy as np
import pandas as pd
from pytest import approx

from trunkml.significance import holm


def test_holm_keeps_the_order_and_passes_over_missing_tests():
    corrected = holm(pd.Series([0.04, np.nan, 0.01, 0.03, 0.7, 0.6]))
    assert corrected.tolist() == approx([0.12, np.nan, 0.05, 0.12, 1, 1], nan_ok=True)
