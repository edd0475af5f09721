"""What narrower words and real front ends cost on 2b: `python -m benchmarks.word_lengths [search|front-end]`."""

import logging
import sys

import msgspec
import numpy as np

import neurofix
from benchmarks.recordings import SIGNAL_2B, days_2b
from neurofix.host.quantizing.loss import word_length_curve
from neurofix.host.quantizing.search import cost_bits

RECIPES = ("fft-ar", "multiscale")
SUBJECTS = range(1, 10)


def through_front_end(X, seed, sfreq=250):
    """Adds each channel's own offset within 100 mV, drift within 0.1 mV/s, and 200 uV of 50 Hz hum."""
    rng, t = np.random.default_rng(seed), np.arange(X.shape[2]) / sfreq
    offsets = rng.uniform(-0.1, 0.1, (1, X.shape[1], 1)) + rng.uniform(-1e-4, 1e-4, (*X.shape[:2], 1)) * t
    return X + offsets + 200e-6 * np.sin(2 * np.pi * (50 * t + rng.random((*X.shape[:2], 1))))


def front_end(recipe):
    rows = []
    for subject in SUBJECTS:
        X, y, test, truth = days_2b(subject)
        clean = neurofix.recipe(recipe, **SIGNAL_2B).fit(X, y).predict(test)
        X, test = through_front_end(X, subject), through_front_end(test, 100 + subject)
        pipeline = neurofix.recipe(recipe, **SIGNAL_2B).fit(X, y)
        fixed = neurofix.quantize(pipeline, X, input_bits=24, full_scale=0.1875).predict(test)
        rows.append([np.mean(clean == truth), np.mean(fixed == truth), np.mean(fixed == pipeline.predict(test))])
    clean, fixed, agreement = np.mean(rows, axis=0)
    print(f"{recipe}: clean {clean:.3f}; with the front end, fixed {fixed:.3f} and agreement {agreement:.4f}")


def search(recipe):
    rows, widths, curves = [], [], []
    for subject in SUBJECTS:
        X, y, test, truth = days_2b(subject)
        pipeline = neurofix.recipe(recipe, **SIGNAL_2B).fit(X, y)
        wide, narrow = (neurofix.quantize(pipeline, X, max_loss=loss) for loss in (None, 0.5))
        exact, fixed = pipeline.predict(test), narrow.predict(test)
        saved = 1 - cost_bits(narrow.integer) / cost_bits(wide.integer)
        rows.append([100 * (np.mean(exact == truth) - np.mean(fixed == truth)), np.mean(fixed == exact), saved])
        widths.append(msgspec.structs.astuple(narrow.integer.bits))
        curves += word_length_curve(wide, X, test, truth)
    loss, agreement, saved = np.mean(rows, axis=0)
    print(f"{recipe}, --max-loss 0.5: loses {loss:.2f} points, agreement {agreement:.4f}, {saved:.0%} of bits saved")
    print("  median widths", dict(zip(wide.integer.bits.__struct_fields__, np.median(widths, 0).tolist(), strict=True)))
    for bits in sorted({point["bits"] for point in curves}):
        fixed, agreement = np.mean([[p["fixed"], p["agreement"]] for p in curves if p["bits"] == bits], axis=0)
        print(f"  {bits:2} bits: accuracy {fixed:.3f}, agreement {agreement:.4f}")


if __name__ == "__main__":
    logging.getLogger("neurofix").setLevel(logging.ERROR)
    for name, benchmark in (("front-end", front_end), ("search", search)):
        for recipe in RECIPES if name in (sys.argv[1:] or [name]) else ():
            benchmark(recipe)
