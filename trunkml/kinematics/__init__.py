"""From sensor signals to calibrated segments and angles."""
