"""wfdb, imported without the warnings that newer pandas gives about its tables. Import late."""

import warnings

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", message="The inplace keyword")
    import wfdb

__all__ = ["wfdb"]
