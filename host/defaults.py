"""Defaults that several steps share. It imports nothing, so that the command line's help can show them."""

DEFAULT_RECIPE = "fft-ar"
DEFAULT_FOLDS = 5
DEFAULT_HOP_S = 0.1
"""Between a stream's decisions."""

FILTER_FAMILIES = {
    "butterworth": ("Butterworth", "butter"),
    "elliptic": ("Elliptic", "ellip"),
    "cheby1": ("Chebyshev I", "cheby1"),
    "cheby2": ("Chebyshev II", "cheby2"),
}
"""Each one's name for people, and for SciPy."""
DEFAULT_FAMILY = "butterworth"
DEFAULT_RIPPLE_DB = 0.5
DEFAULT_ATTENUATION_DB = 60.0
DEFAULT_NOTCH_Q = 30.0
DEFAULT_TARGET = "ice40-up5k"
