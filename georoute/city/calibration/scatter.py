"""Learns how drives vary about their predicted times, from trips that the fit did not see.

A drive's ratio is (its seconds + k) / (the predicted seconds + k). The ratios keep their observed
distribution, whatever its shape. With k = 0 all drives vary by the same share, and the larger k is,
the more that share falls with their length.
"""

import numpy as np

from georoute.arrays import Floats
from georoute.network.scatter import LEVELS, Scatter

_OFFSETS_S = (0, *(15 * 1.5 ** np.arange(14)))  # the values of k that are tried
_JUDGED = (0.1, 0.25, 0.75, 0.9)
_LEAST_PACE = 0.05


def learnt_scatter(predicted_s: Floats, observed_s: Floats, start_up_s: float) -> Scatter:
    """With the k whose quantiles have the least pinball loss (Koenker and Bassett, 1978)."""
    driving_s = (predicted_s - start_up_s).clip(1.0)

    def scatter(offset_s: float) -> Scatter:
        """No start-up is below 0, so the quickest drives differ in their pace alone."""
        shifted = (observed_s + offset_s) / (start_up_s + driving_s + offset_s)
        ratios = np.minimum(shifted, observed_s / driving_s)
        # With this method a further drive is below the quantile q with the probability q.
        pace = np.quantile(ratios, LEVELS, method="weibull").clip(_LEAST_PACE)
        return Scatter((pace * (start_up_s + offset_s) - offset_s).clip(0), pace)

    def pinball_loss(tried: Scatter) -> float:
        start_up, pace = np.array(list(map(tried.at, _JUDGED))).T
        over = observed_s[:, None] - start_up - pace * driving_s[:, None]
        return float((over * (_JUDGED - (over < 0))).sum())

    return min(map(scatter, _OFFSETS_S), key=pinball_loss)
