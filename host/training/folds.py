"""Which trials each fold holds out."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import RepeatedStratifiedKFold

from neurofix.fixedpoint.errors import require
from neurofix.host.kernels import Indices
from neurofix.host.labels import class_targets

Splits = list[tuple[Indices, Indices]]
"""The training and the test trials of each fold."""


def split(
    y: ArrayLike, *, folds: int | Literal["files"], groups: ArrayLike | None = None, repeats: int = 1, seed: int = 0
) -> Splits:
    """Shuffled, stratified folds, or with "files" one fold for each value of `groups`."""
    classes, targets = class_targets(y, np.size(y))
    require(isinstance(repeats, int | np.integer) and repeats >= 1, f"repeats must be 1 or more, not {repeats!r}")
    if folds == "files":
        files = np.asarray(groups)
        require(files.shape == targets.shape, "leaving one file out needs the file of each trial, as groups")
        require(len(np.unique(files)) > 1, "leaving one file out needs two files or more; give a number of folds")
        require(repeats == 1, "repeats of leaving one file out would all be the same; give a number of folds")
        splits = [(np.flatnonzero(files != file), np.flatnonzero(files == file)) for file in np.unique(files)]
    else:
        require(
            isinstance(folds, int | np.integer) and folds >= 2, f'folds must be 2 or more, or "files", not {folds!r}'
        )
        require(0 <= seed < 2**32, f"the seed must be from 0 to 2**32 - 1, not {seed}")
        counts = np.bincount(targets)
        require(
            counts.min() >= folds,
            f"class {classes.tolist()[counts.argmin()]!r} has {counts.min()} trials, too few for {folds} folds; "
            "use fewer folds or more trials",
        )
        splitter = RepeatedStratifiedKFold(n_splits=folds, n_repeats=repeats, random_state=seed)
        splits = list(splitter.split(targets, targets))
    for train, _ in splits:
        left = np.bincount(targets[train], minlength=len(classes))
        require(
            left.min() >= 2,
            f"a fold leaves {left.min()} trials of class {classes.tolist()[left.argmin()]!r} to train on, too few; "
            "use other folds or more trials",
        )
    return splits
