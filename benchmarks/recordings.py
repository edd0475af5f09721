"""The 2b recordings, split as every benchmark splits them."""

from pathlib import Path

import numpy as np

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SIGNAL_2B = {"sfreq": 250, "ch_names": ["C3", "Cz", "C4"], "window": (0.7, 2.7)}


def days_2b(subject):
    """X and y of days 1-3, then of days 4-5."""
    for suffix in "TE":
        files = [np.load(path) for path in sorted((DATA / "bci-iv-2b").glob(f"B0{subject}0?{suffix}.npz"))]
        yield np.concatenate([file["X"] for file in files]).astype(float)
        yield np.concatenate([file["y"] for file in files])
