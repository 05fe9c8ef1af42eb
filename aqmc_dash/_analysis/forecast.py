"""What the sign costs."""

import numpy as np


def negative_share(sign: float) -> float:
    """Of real weights, as sampled: sign = (1 - share) - share."""
    return (1 - sign) / 2


def seconds_for_error(error: float, seconds: float, wanted: float) -> float:
    """Errors fall as 1 / sqrt(time). NaN where there is no error to go by."""
    return seconds * (error / wanted) ** 2 if np.isfinite(error) and seconds > 0 else np.nan
