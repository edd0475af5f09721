from scipy import signal

from neurofix.fixedpoint.primitives import ATAN
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Bin, Spectrum
from neurofix.host.rounding import twiddles, vector
from tests.integer_words import between, clog, rnd


def draw(rng, bits, lanes, window):
    size = int(rng.choice([n for n in (8, 15, 16, 18, 32, 64) if n <= window]))
    taps = vector(signal.get_window("hamming", size, fftbins=bool(rng.integers(2))) * 2 ** (bits.table - 2))
    count = between(rng, 3, 8)
    bins = {Bin(between(rng, 0, lanes - 1), between(rng, 0, size // 2), QUANTITIES[i % 3]): None for i in range(count)}
    return [
        Spectrum(between(rng, size // 4, min(window, size + 3)), taps, *twiddles(size, bits.table - 2), tuple(bins))
    ]


def restate(run, stage, output, end):
    size = len(stage.window)
    s = max(0, run.bits.table - 2 + clog(size) + run.bits.sample - 30)

    def parts(w):
        re = rnd(sum(w[i] * stage.cosine[output.index * i % size] for i in range(size)), s)
        return re, rnd(-sum(w[i] * stage.sine[output.index * i % size] for i in range(size)), s)

    return summed(run, stage, output, end, parts)


def summed(run, stage, output, end, parts):
    """`parts` gives the bin of a windowed frame."""
    size, t = len(stage.window), run.bits.table - 2
    n = (run.model.window - size) // stage.hop + 1
    total = 0
    for start in range(run.model.lead_in, end - size + 1, stage.hop)[-n:]:
        w = [rnd(run.lanes[output.lane][start + i] * stage.window[i], t) for i in range(size)]
        re, im = parts(w)
        power, z = (re * re + im * im) >> clog(n), 0
        if re < 0:
            re, im, z = -re, -im, 2**28 if im >= 0 else -(2**28)
        for i in range(t if re or im else 0):
            d = 1 if im >= 0 else -1
            re, im, z = re + d * (im >> i), im - d * (re >> i), z + d * ATAN[i]
        total += {"amplitude": re, "phase": z, "power": power}[output.quantity]
    return total
