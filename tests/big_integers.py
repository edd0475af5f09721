"""docs/arithmetic.md, word for word, in Python's unbounded integers. It shares no shortcut with the executors."""

from itertools import combinations

from tests import stages
from tests.integer_words import dot, rnd, sat


class Executor:
    """Runs one signal from a reset. `peaks[lane]` is the largest magnitude of the row and of each section."""

    def __init__(self, model, counts):
        self.model, self.bits = model, model.bits
        self.saturations, self.peaks = [0, 0, 0, 0], []
        inputs = [[self.limit(int(c), self.bits.input, 0) for c in channel] for channel in counts]
        differences = [[x - channel[0] * model.takes_first_off for x in channel] for channel in inputs]
        aligned = [[(x << self.bits.state) >> (self.bits.input + 1) for x in channel] for channel in differences]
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

    def window(self, lane, end):
        return self.lanes[lane][end - self.model.window : end]

    def raw(self, end):
        values = []
        for stage in self.model.extractors:
            values += [stages.EXTRACTORS.of(stage).restate(self, stage, output, end) for output in stage.outputs]
        for stage in self.model.raw_transforms:
            values += stages.RAW_TRANSFORMS.of(stage).restate(stage, values)
        return values

    def features(self, raw):
        values = []
        for stage in self.model.chain:
            values += stages.TRANSFORMS.of(stage).restate(self, stage, raw, values)
        return values

    def score(self, stage, features):
        return stages.SCORERS.of(stage).restate(self, stage, [features[i] for i in stage.inputs])

    def decide(self, scores, index=0):
        node, classes = self.model.nodes[index], len(self.model.class_names)
        mine, n = scores[node.first_score :][: node.n_scores], len(node.outcomes)
        if least := self.model.least_leads[node.first_score :]:
            pairs = list(combinations(range(n), 2))

            def beats(a, b):
                if node.rule == "highest":
                    return mine[a] - mine[b] >= least[0]
                pair = pairs.index((min(a, b), max(a, b)))
                return (mine[pair] if a > b else -mine[pair]) >= least[pair]

            best = next((a for a in range(n) if all(beats(a, b) for b in range(n) if b != a)), None)
            if best is None:
                return -1
        elif node.rule == "highest":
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
            raw = self.raw(end)
            features = self.features(raw)
            scores = [score for scorer in self.model.scorers for score in self.score(scorer, features)]
            if adapt:
                scores = [score - d for score, d in zip(scores, drift, strict=True)]
                drift = [d + rnd(s - c, adapt) for d, s, c in zip(drift, scores, self.model.score_centres, strict=True)]
            yield raw, features, scores, self.decide(scores)
