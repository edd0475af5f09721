from scipy import signal

from neurofix.fixedpoint.stages.fft import Fft
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Bin
from neurofix.host.rounding import twiddles, vector
from tests.integer_words import between, rnd
from tests.stages.spectrum import summed


def draw(rng, bits, lanes, window):
    size = int(rng.choice([n for n in (8, 16, 32, 64) if n <= window]))
    taps = vector(signal.get_window(rng.choice(["boxcar", "flattop"]), size) * 0.999999999 * 2 ** (bits.table - 2))
    indices = (0, size // 4, size // 2, between(rng, 1, size // 2), between(rng, 1, size // 2))
    bins = {Bin(between(rng, 0, lanes - 1), index, rng.choice(QUANTITIES).item()): None for index in indices}
    hop = between(rng, size // 4, min(window, size + 3))
    return [Fft(hop, taps, twiddles(size, 30)[0][: size // 4 + 1], tuple(bins))]


def rfft(w, quarter, bits):
    size = len(w)

    def cosine(i):
        i = min(i % size, -i % size)
        return quarter[i] if i <= size // 4 else -quarter[size // 2 - i]

    def turn(x, c, s):
        return (x[0] * c >> 32) - (x[1] * s >> 32), (x[1] * c >> 32) - (x[0] * -s >> 32)

    def transform(z):
        m = len(z)
        if m <= 2:
            return z if m == 1 else [tuple((a + sign * b) >> 1 for a, b in zip(*z, strict=True)) for sign in (1, -1)]
        parts, out = [transform(z[r::4]) for r in range(4)], [None] * m
        for j in range(m // 4):
            a, b, c, d = (
                turn(parts[r][j], cosine(r * j * size // m), cosine(r * j * size // m + size // 4)) for r in range(4)
            )
            for n in range(4):
                out[j + n * m // 4] = tuple(map(sum, zip(a, b, c, d, strict=True)))
                b, c, d = (b[1], -b[0]), (-c[0], -c[1]), (-d[1], d[0])
        return out

    z, half = transform([(w[n] << 31 - bits, w[n + 1] << 31 - bits) for n in range(0, size, 2)]), size // 2
    bins = {0: (z[0][0] + z[0][1], 0), half: (z[0][0] - z[0][1], 0)}
    for k in range(1, size // 4 + 1):
        (p, q), (r, s) = z[k], z[half - k]
        rest = turn((p - r, q + s), 2 * cosine(k + size // 4), 2 * cosine(k + half))
        bins[half - k] = ((p + r >> 1) - rest[0], rest[1] - (q - s >> 1))
        bins[k] = ((p + r >> 1) + rest[0], (q - s >> 1) + rest[1])
    assert all(-(2**31) <= part < 2**31 for parts in (*z, *bins.values()) for part in parts)
    return [bins[k] for k in range(half + 1)]


def restate(run, stage, output, end):
    def parts(w):
        return (rnd(part, 2) for part in rfft(w, stage.cosine, run.bits.sample)[output.index])

    return summed(run, stage, output, end, parts)
