"""The table of the kinds of stage, for tests. A kind's file draws one at random, and restates it in big integers.

`run` is a `tests.big_integers.Executor`, and `seen` holds the values that a scorer's inputs took on some noise.
`blocks` has the (first raw value, count) of each stage so far.

    extractor   draw(rng, bits, lanes, window) -> stages      restate(run, stage, output, end) -> a raw value
    raw tr.     draw(rng, blocks) -> stage                    restate(stage, raw) -> new raw values
    transform   draw(rng, bits, raw, features) -> stage       restate(run, stage, raw, features) -> new features
    scorer      draw(rng, bits, classes, inputs, seen)        restate(run, stage, f) -> scores
"""

from neurofix.fixedpoint.kinds import Kinds
from tests.stages import (
    burg,
    congruence,
    covariance,
    fft,
    forest,
    gaussian,
    line_length,
    linear,
    matrix_exp,
    matrix_log,
    neighbours,
    network,
    parzen,
    pooling,
    power,
    projection,
    rbf,
    scale,
    spectrum,
)

EXTRACTORS = Kinds("an extractor", "tests/stages", spectrum, burg, power, line_length, covariance, fft)
RAW_TRANSFORMS = Kinds("a raw transform", "tests/stages", congruence, matrix_log, matrix_exp, pooling)
TRANSFORMS = Kinds("a transform", "tests/stages", scale, projection)
SCORERS = Kinds("a scorer", "tests/stages", linear, rbf, neighbours, gaussian, parzen, network, forest)
