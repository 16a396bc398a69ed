"""Nonlinear measures of a short series.

Each takes a 1-D array and returns a float. It is NaN where the measure is undefined, and where the
series is too short, constant or not finite.
"""

from bench.features.entropy import approximate_entropy, sample_entropy
from bench.features.lyapunov import lyapunov_exponent
from bench.features.scaling import dfa, hurst_exponent

__all__ = ["approximate_entropy", "dfa", "hurst_exponent", "lyapunov_exponent", "sample_entropy"]
