/* Amplitude, phase and power of selected bins of a sliding, windowed DFT.
 *
 * Scaling: a windowed sample is rounded back to the sample's unit. A bin is an exact sum, rounded once by `shift`.
 *   Amplitudes keep the CORDIC's gain of about 1.647, a phase of pi is 2^28, and a frame's power loses `power_shift`
 *   bits. Each output is the sum over the window's frames.
 * Overflow: none. `shift` keeps a bin within 2^29, which leaves the CORDIC room in 32 bits. */
#ifndef NF_SPECTRUM_H
#define NF_SPECTRUM_H

#include "nf_stages.h"

typedef struct {
    uint16_t index;
    int16_t polar[2], power; /* The outputs of its amplitude, phase and power, or -1. */
} nf_bin;

/* Gives the two parts of each bin from `first` to `end`, all of one lane, from its windowed frame `w`. The scratch
 * memory after `w` is its own. */
struct nf_spectrum;
typedef void nf_binner(const struct nf_spectrum *, const nf_bin *first, const nf_bin *end, int32_t *w, int32_t *parts);

typedef struct nf_spectrum {
    uint32_t size, hop, frames;    /* Samples in a frame, samples between frames, and frames in a window. */
    uint32_t lanes, bins;
    uint32_t history, history_row; /* A stream's past frames: their offset, and the 32-bit values of each. */
    uint8_t frac_bits, shift, power_shift;
    const uint16_t *lane;
    const uint32_t *first_bin; /* Of each lane, and then their end. */
    const nf_bin *bin;
    const int32_t *window; /* With 30 fraction bits. */
    nf_binner *transform;
    const int32_t *cosine; /* One turn. */
    uint32_t minus_sine;   /* Where in `cosine` a turn of that starts. They overlap where they can. */
} nf_spectrum;

nf_binner nf_dft_bins;
nf_feeder nf_spectrum_feed;
nf_finisher nf_spectrum_finish;

#endif
