"""docs/arithmetic.md, word for word, in Python's unbounded integers. It shares no shortcut with the executors."""

from itertools import combinations

from neurofix.fixedpoint.primitives import ATAN, EXP2, LOG2
from neurofix.fixedpoint.stages import Burg, Gaussian, Linear, Neighbours, Rbf, Spectrum


def rnd(v, n):
    return (v + (2**n >> 1)) >> n


def sat(v, b):
    return max(-(2 ** (b - 1)), min(2 ** (b - 1) - 1, v))


def wide(v, c):
    return (v * c) >> 32


def clog(n):
    return (n - 1).bit_length()


def dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def poly(constants, m):
    p = 0
    for c in reversed(constants):
        p = c + ((p * m) >> 30)
    return p


def log2(v):
    v = max(v, 1)
    e = v.bit_length() - 1
    return (e << 24) + rnd(poly(LOG2, ((v << 30) >> e) - 2**30), 6)


def exp2(t):
    return 0 if t >> 24 >= 25 else rnd(poly(EXP2, (t % 2**24) << 6), 6 + (t >> 24))


class Executor:
    """Runs one signal from a reset. `peaks[lane]` is the largest magnitude of the row and of each section."""

    def __init__(self, model, counts):
        self.model, self.bits = model, model.bits
        self.saturations, self.peaks = [0, 0, 0, 0], []
        inputs = [[self.limit(int(c), self.bits.input, 0) for c in channel] for channel in counts]
        aligned = [
            [((x - channel[0]) << self.bits.state) >> (self.bits.input + 1) for x in channel] for channel in inputs
        ]
        self.lanes = [self.lane(lane, aligned) for lane in model.lanes]

    def limit(self, value, bits, site):
        self.saturations[site] += sat(value, bits) != value
        return sat(value, bits)

    def lane(self, lane, aligned):
        f = self.bits.coefficient - 2
        x = [rnd(dot(self.model.rows[lane.row], frame), f) for frame in zip(*aligned, strict=True)]
        self.peaks.append([max(map(abs, x))])
        for b0, b1, b2, a1, a2 in lane.sections:
            x, y, remainder = [0, 0, *x], [0, 0], 0
            for n in range(2, len(x)):
                total = b0 * x[n] + b1 * x[n - 1] + b2 * x[n - 2] - a1 * y[-1] - a2 * y[-2] + remainder
                y.append(total >> f)
                remainder = total % 2**f
            x = y[2:]
            self.peaks[-1].append(max(map(abs, x)))
        return [self.limit(rnd(v, lane.shift), self.bits.sample, 1) for v in x]

    def spectrum(self, stage, output, end):
        size, t = len(stage.window), self.bits.table - 2
        n = (self.model.window - size) // stage.hop + 1
        total = 0
        for start in range(self.model.lead_in, end - size + 1, stage.hop)[-n:]:
            w = [rnd(self.lanes[output.lane][start + i] * stage.window[i], t) for i in range(size)]
            s = max(0, t + clog(size) + self.bits.sample - 30)
            re = rnd(sum(w[i] * stage.cosine[output.index * i % size] for i in range(size)), s)
            im = rnd(-sum(w[i] * stage.sine[output.index * i % size] for i in range(size)), s)
            power, z = (re * re + im * im) >> clog(n), 0
            if re < 0:
                re, im, z = -re, -im, 2**28 if im >= 0 else -(2**28)
            for i in range(t if re or im else 0):
                d = 1 if im >= 0 else -1
                re, im, z = re + d * (im >> i), im - d * (re >> i), z + d * ATAN[i]
            total += {"amplitude": re, "phase": z, "power": power}[output.quantity]
        return total

    def burg(self, stage, window, dimension):
        x = window[dimension * stage.delay :][: len(window) - (stage.dimensions - 1) * stage.delay]
        x = [v << (max(0, 60 - dot(x, x).bit_length()) >> 1) for v in x]
        a, product = [1 << (31 - stage.order)], 1 << 44
        for m in range(1, stage.order + 1):
            r = [
                [sum(x[n - i] * x[n - j] + x[n - m + i] * x[n - m + j] for n in range(m, len(x))) for j in range(m)]
                for i in range(m + 1)
            ]
            g = [sum(map(wide, row, a)) for row in r]
            den, num = sum(map(wide, g, a)), sum(map(wide, g[::-1], a))
            e = max(0, den.bit_length() - 31)
            q = 0 if den <= 0 else 2**30 if abs(num) >= den else ((abs(num) >> e) << 30) // (den >> e)
            k = -q if num > 0 else q
            a = [*a, 0]
            a = [a[j] + rnd(k * a[m - j], 30) for j in range(m + 1)]
            product += 4 * wide(product, k)
        return (1 << 44) - product

    def raw(self, end):
        windows = [lane[end - self.model.window : end] for lane in self.lanes]
        energies = [dot(window, window) for window in windows]
        for stage in self.model.extractors:
            for output in stage.outputs:
                if isinstance(stage, Spectrum):
                    yield self.spectrum(stage, output, end)
                elif isinstance(stage, Burg):
                    yield self.burg(stage, windows[output[0]], output[1])
                elif stage.pool:
                    yield log2(energies[output]) - log2(
                        sum(map(wide, [energies[p] for p in stage.pool], stage.pool_weights))
                    )
                else:
                    yield log2(energies[output]) if stage.log else energies[output]

    def scale(self, s, values):
        word = rnd(values[s.source] - s.offset, s.pre_shift)
        value = rnd(sat(word, 32) * s.gain, s.post_shift)
        self.saturations[2] += sat(word, 32) != word or sat(value, self.bits.feature) != value
        return sat(value, self.bits.feature)

    def features(self, raw):
        values = [self.scale(s, raw) for s in self.model.features]
        if projection := self.model.projection:
            sums = [sum(values[f] * weight for f, weight in terms) for terms in projection.sums]
            values += [self.scale(s, sums) for s in projection.features]
        return values

    def score(self, s, features):
        f = [features[i] for i in s.inputs]
        if isinstance(s, Linear):
            return [bias + dot(row, f) for row, bias in zip(s.weights, s.bias, strict=True)]
        if isinstance(s, Rbf | Neighbours):
            distances = [sum((a - b) ** 2 for a, b in zip(f, v, strict=True)) for v in s.vectors]
        if isinstance(s, Rbf):
            left, right = max(0, -s.shift), max(0, s.shift)
            kernel = [exp2(wide(min(d, (2**62 - 1) >> left) << left, s.gamma) >> right) for d in distances]
            return [bias + dot(row, kernel) for row, bias in zip(s.weights, s.bias, strict=True)]

        def squared(c, i, v):
            return self.limit(rnd((f[i] - v[i]) * s.gains[c][i], s.shift), 24, 3) ** 2

        def density(c, i):
            if isinstance(s, Gaussian):
                return -squared(c, i, s.means[c])
            z = [squared(c, i, v) for v in s.vectors[sum(s.counts[:c]) :][: s.counts[c]]]
            return log2(sum(exp2(value - min(z)) for value in z)) - min(z)

        if isinstance(s, Neighbours):
            nearest = [s.labels[i] for i in sorted(range(len(distances)), key=distances.__getitem__)[: s.k]]
            out = [65536 * nearest.count(c) for c in range(s.classes)]
        else:
            out = [bias + sum(density(c, i) for i in range(len(f))) for c, bias in enumerate(s.bias)]
        return [out[1] - out[0]] if len(out) == 2 else out

    def decide(self, scores, index=0):
        node, classes = self.model.nodes[index], len(self.model.class_names)
        mine, n = scores[node.first_score :][: node.n_scores], len(node.outcomes)
        if node.rule == "highest":
            best = mine.index(max(mine))
        else:
            votes, margins = [0] * n, [0] * n
            for score, (first, second) in zip(mine, combinations(range(n), 2), strict=True):
                votes[second if score > 0 else first] += 1
                margins[second] += score >> 4
                margins[first] -= score >> 4
            tied = [o for o in range(n) if votes[o] == max(votes)]
            if len(tied) > 1 and node.tie == "none":
                return -1
            best = max(tied, key=margins.__getitem__) if node.tie == "margin" else tied[0]
        outcome = node.outcomes[best]
        return outcome if outcome < classes else self.decide(scores, outcome - classes)

    def decisions(self, adapt=0):
        """(raw, features, scores, decision) of every decision that the signal holds."""
        drift = [0] * self.model.n_scores
        for end in range(self.model.trial_samples, len(self.lanes[0]) + 1, self.model.hop):
            raw = list(self.raw(end))
            features = self.features(raw)
            scores = [score for scorer in self.model.scorers for score in self.score(scorer, features)]
            if adapt:
                scores = [score - d for score, d in zip(scores, drift, strict=True)]
                drift = [d + rnd(s - c, adapt) for d, s, c in zip(drift, scores, self.model.score_centres, strict=True)]
            yield raw, features, scores, self.decide(scores)
