"""Drops the raw values and lanes that no classifier reads."""

from msgspec.structs import replace

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.stages import Burg
from neurofix.host.decoder import Decoder, FloatExtractor, FloatLinear, FloatScorer, FloatSpectrum, Input


def lanes_read(extractor: FloatExtractor) -> list[int]:
    if isinstance(extractor, FloatSpectrum):
        return [output.lane for output in extractor.outputs]
    if isinstance(extractor, Burg):
        return [lane for lane, _ in extractor.outputs]
    return [*extractor.outputs, *extractor.pool]


def _read_terms(scorer: FloatScorer) -> list[list[tuple[int, float]]]:
    """For each input, the terms that can change a score."""
    return [
        [term for term in item.terms if term[1]]
        if not isinstance(scorer, FloatLinear) or any(row[column] for row in scorer.weights)
        else []
        for column, item in enumerate(scorer.inputs)
    ]


def _keep(extractor: FloatExtractor, first: int, used: dict[int, int]) -> FloatExtractor:
    return replace(extractor, outputs=tuple(o for i, o in enumerate(extractor.outputs, first) if i in used))


def _renumber(extractor: FloatExtractor, lanes: dict[int, int]) -> FloatExtractor:
    if isinstance(extractor, FloatSpectrum):
        return replace(extractor, outputs=tuple(replace(o, lane=lanes[o.lane]) for o in extractor.outputs))
    if isinstance(extractor, Burg):
        return replace(extractor, outputs=tuple((lanes[lane], dimension) for lane, dimension in extractor.outputs))
    return replace(
        extractor, outputs=tuple(lanes[n] for n in extractor.outputs), pool=tuple(lanes[n] for n in extractor.pool)
    )


def prune(decoder: Decoder) -> Decoder:
    """The same decisions from less work."""
    terms = [_read_terms(scorer) for scorer in decoder.scorers]
    sources = sorted({source for scorer in terms for item in scorer for source, _ in item})
    require(sources, "the classifier reads no feature: all its weights are zero; regularise it less")
    raw = {source: index for index, source in enumerate(sources)}
    extractors, first = [], 0
    for extractor in decoder.extractors:
        if (kept := _keep(extractor, first, raw)).outputs:
            extractors.append(kept)
        first += len(extractor.outputs)
    lanes = {lane: index for index, lane in enumerate(sorted({n for e in extractors for n in lanes_read(e)}))}
    scorers = tuple(
        replace(
            scorer,
            inputs=tuple(
                Input(tuple((raw[source], weight) for source, weight in read), item.offset)
                for item, read in zip(scorer.inputs, scorer_terms, strict=True)
            ),
        )
        for scorer, scorer_terms in zip(decoder.scorers, terms, strict=True)
    )
    return replace(
        decoder,
        lanes=tuple(decoder.lanes[lane] for lane in lanes),
        extractors=tuple(_renumber(extractor, lanes) for extractor in extractors),
        scorers=scorers,
    )
