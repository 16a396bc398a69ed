"""The classes and functions that a model file may name, beyond those that skops trusts.

A file can have any of them called with arguments of its choice. A function is therefore listed only
if it computes on its arguments: it opens no file or connection, and it runs no text as code.
"""

import importlib
from collections.abc import Collection
from typing import Any

_TYPES = {
    # Plain data.
    "builtins": "dict object range",
    "collections": "Counter OrderedDict",
    "datetime": "date datetime time timedelta timezone",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "numpy": "dtype",
    "scipy.sparse._csc": "csc_array csc_matrix",
    "scipy.sparse._csr": "csr_array csr_matrix",
    # The function that it calls must be admitted too.
    "functools": "partial",
    # Boosted trees, whose state is their library's own description of the trees.
    "lightgbm.basic": "Booster",
    "lightgbm.sklearn": "LGBMClassifier LGBMRegressor",
    "xgboost.core": "Booster",
    "xgboost.sklearn": "XGBClassifier XGBRegressor XGBRFClassifier",
}
# By the module that exports them. None stands for all that the module exports.
_FUNCTIONS = {
    "builtins": "abs len max min round sum",
    "numpy": """amax amin argmax argmin argsort around array asarray ascontiguousarray atleast_1d
        atleast_2d average clip column_stack concatenate convolve corrcoef correlate cov cumprod
        cumsum diff digitize dot expand_dims flip gradient hstack imag interp max mean median min
        moveaxis nan_to_num nanmax nanmean nanmedian nanmin nanpercentile nanquantile nanstd nansum
        nanvar percentile prod ptp quantile ravel real reshape roll round sinc sort squeeze stack
        std sum swapaxes take transpose var vstack where""",
    "numpy.fft": "fft ifft irfft rfft",
    "numpy.linalg": "norm",
    "scipy.signal": "detrend medfilt savgol_filter",
    "scipy.special": "log_softmax logsumexp softmax",
    "scipy.stats": "entropy gmean iqr kurtosis median_abs_deviation rankdata skew zscore",
    "sklearn.feature_selection": None,
    "sklearn.metrics": None,
    "sklearn.metrics.pairwise": """additive_chi2_kernel chi2_kernel cosine_distances
        cosine_similarity laplacian_kernel linear_kernel manhattan_distances polynomial_kernel
        rbf_kernel sigmoid_kernel""",
    "sklearn.preprocessing": None,
    "torch.nn.functional": "elu gelu leaky_relu relu sigmoid silu softplus tanh",
}
# The classes that these packages define are admitted, apart from those of some of their parts.
_LIBRARIES = ("sklearn.", "torch.nn.modules.", "bench.neural.")
_OTHER_PARTS = {"_build_utils", "_testing", "conftest", "datasets", "externals", "tests"}


def is_admitted(name: str, own: Collection[str]) -> bool:
    """Whether a model may hold this class or function. `own` names the plugin and its helpers."""
    module, _, attribute = name.rpartition(".")
    top, *parts = module.split(".")
    if attribute in _TYPES.get(module, "").split() or _is_listed_function(module, attribute):
        return True
    if "__main__" in parts or not (top in own or _in_library(module)):
        return False
    found = _look_up(module, attribute)
    # A name that the module merely imported, such as `os.system`, is not its own.
    home = getattr(found, "__module__", None) or ""
    if top in own:
        return home.partition(".")[0] in own
    return isinstance(found, type) and _in_library(home)


def _in_library(module: str) -> bool:
    return f"{module}.".startswith(_LIBRARIES) and _OTHER_PARTS.isdisjoint(module.split("."))


def _is_listed_function(module: str, attribute: str) -> bool:
    """A file names the module that defines a function, which is often a private one."""
    for public, names in _FUNCTIONS.items():
        if public.partition(".")[0] == module.partition(".")[0]:
            listed = names.split() if names else _look_up(public, "__all__")
            found = _look_up(public, attribute) if attribute in listed else None
            if callable(found) and module in (public, found.__module__):
                return True
    return False


def _look_up(module: str, attribute: str) -> Any:
    try:
        return getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError):
        return None
