"""What the sign costs."""

import numpy as np


def negative_share(sign: float) -> float:
    """Of real weights, as sampled: sign = (1 - share) - share."""
    return (1 - sign) / 2


def seconds_for_error(error: float, seconds: float, wanted: float) -> float:
    """Errors fall as 1 / sqrt(time). NaN where there is no error to go by."""
    return seconds * (error / wanted) ** 2 if np.isfinite(error) and seconds > 0 else np.nan


def cost_of_going_on(rate: float, beta: float, further: float) -> float:
    """How many times as long the same error bar takes at a `further` beta, if the sign decays at this rate.

    The samples that are needed grow as 1 / sign^2, and the cost of each as beta.
    """
    return float(np.exp(2 * rate * (further - beta)) * further / beta)
