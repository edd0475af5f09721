"""The tables of a filter's report."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, Context

from neurofix.reports.table import Part, Table


def snr_text(snr_db: float | None) -> str:
    return "exact" if snr_db is None else f"{snr_db:.1f} dB"


def at_most(value: float) -> str:
    """Two digits, rounded up, so that a bound stays one."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(repr(max(0.0, value)))):,.9g}"


def hertz(value: float) -> str:
    scale, unit = next((pair for pair in ((1e6, "MHz"), (1e3, "kHz")) if value >= pair[0]), (1, "Hz"))
    return f"{value / scale:.4g} {unit}"


def overview(part: Part) -> Iterator[Table]:
    bits, channels = part["bits"], part["channels"]
    overflow = "saturates beyond its range" if part["can_saturate"] else "cannot overflow"
    rows = [
        ("input", f"{channels} channel{'s' * (channels > 1)} of {bits['input']} bits at {hertz(part['sfreq_hz'])}"),
        ("output", f"{bits['output']} bits: the filtered count times 2^{part['frac_bits']}; it {overflow}"),
        ("sections", f"{len(part['sos'])}, with {bits['coefficient']}-bit coefficients and {bits['state']}-bit states"),
    ]
    yield Table(part["description"], (), rows)
    inputs = "any input that does not saturate" if part["can_saturate"] else "any input"
    rows = [
        ("SNR", f"{snr_text(part['snr_db'])} on {part['snr_signal']}"),
        ("error, proved", f"at most {at_most(part['error_bound'])} counts, for {inputs}"),
        ("pass band", f"moves by at most {at_most(part['pass_band_db'])} dB"),
        ("stop band", f"rises by at most {at_most(part['stop_band_db'])} dB"),
        ("limit cycle", f"{part['limit_cycle']:.2g} counts, after one burst of noise"),
    ]
    yield Table("Fixed point against SciPy's sosfilt", (), rows)
    ranges = [(row["stage"], str(row["bits"]), f"{row['bound']:,}", f"{row['share']:.1%}") for row in part["ranges"]]
    yield Table("Ranges, proved for any input", ("stage", "bits", "largest magnitude", "share of the word"), ranges)


def cycles(part: Part) -> Iterator[Table]:
    names = {
        "core": "streaming core, with no CPU",
        "software": "C on a RISC-V (VexRiscv)",
        "coprocessor": "that CPU with the co-processor",
    }
    rows = [
        (name, f"{part[key]['frame']:,}", hertz(part[key]["frame"] * part["sfreq_hz"]))
        for key, name in names.items()
        if key in part
    ]
    note = f"The core gives a frame's last sample {part['core']['response']:,} cycles after its last count."
    yield Table("One frame: a sample of every channel", ("simulated on", "cycles", "lowest clock"), rows, note)
