"""The table of docs/filters.md: `python -m benchmarks.filters`."""

import tempfile

import neurofix
from benchmarks.markdown import header, row
from neurofix.host.filtering.design import design

FILTERS = {
    "order-6 elliptic low-pass, 1 kHz at 16 kHz": (
        design("lowpass", (1000,), 16000, family="elliptic", order=6),
        16000,
        16,
    ),
    "order-4 high-pass, 0.5 Hz at 500 Hz": (design("highpass", (0.5,), 500), 500, 24),
    "notch, 50 Hz at 500 Hz": (design("notch", (50,), 500), 500, 24),
}

if __name__ == "__main__":
    widths = "input, coefficient, state, output bits"
    header("filter", widths, "SNR, dB", "cycles: core / C", "LUTs", "DSP blocks", "block RAMs", "MHz")
    for name, (made, sfreq_hz, input_bits) in FILTERS.items():
        for snr_db in (None, 90):
            with tempfile.TemporaryDirectory() as out:
                report = neurofix.export_filter(made.sos, out, sfreq_hz=sfreq_hz, input_bits=input_bits, snr_db=snr_db)
            assert report["verify"]["passed"]
            row(
                f"the same with `--snr {snr_db}`" if snr_db else name,
                ", ".join(map(str, report["filter"]["bits"].values())),
                f"{report['filter']['snr_db']:.1f}",
                " / ".join(str(report["latency"][key]["frame"]) for key in ("core", "software")),
                *(str(report["synthesis"][key]) for key in ("luts", "dsps", "brams", "fmax_mhz")),
            )
