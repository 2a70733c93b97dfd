import pytest

from experiments.angles_real import orientation_errors, range_of_motion, wheelchair_rmse
from trunkml.settings import AngleSettings

pytestmark = pytest.mark.usefixtures("real_data")


@pytest.mark.parametrize(("orientation", "limit_deg"), [("device", 2.0), ("raw", 2.5)])
def test_wheelchair_angles_agree_with_the_optical_ones(orientation, limit_deg):
    assert wheelchair_rmse(AngleSettings(orientation=orientation)).loc["pooled"].max() <= limit_deg


def test_range_of_motion_needs_no_options():
    trials = range_of_motion()
    clean = trials[trials.clean]
    assert clean["half of the largest"].sum() >= 16
    assert clean.refined_deg.mean() < clean.plain_deg.mean()
    assert (clean.refined_deg - clean.plain_deg).max() < 0.5
    assert all("slipped" in codes for codes in trials[~trials.clean & (trials.subject == "pp15")].warnings)


def test_fusion_is_as_good_as_vqf_called_directly():
    errors = orientation_errors()
    assert (errors.trunkml - errors.vqf).max() < 0.2
