/* A real FFT of 8 or more points, a power of two, and the spectrum stage that uses it.
 *
 * Scaling: for samples of `bits` bits, bin k is the DFT's, divided by `size` and times 2^(32 - bits): the samples' full
 *   scale becomes the word's. Products are rounded down in pairs whose errors cancel on average, which leaves about 1.1
 *   of the last bit as noise in each part. The stage rounds two more bits off; nf_spectrum.h has the rest.
 * Overflow: none, for any samples of that width. */
#ifndef NF_FFT_H
#define NF_FFT_H

#include "nf_spectrum.h"

/* `out` gets the real and the imaginary part of bins 0 to size / 2, and must not overlap `samples`.
 * `cosine` is one turn of `size` values with 30 fraction bits. */
void nf_rfft(const int32_t *cosine, uint32_t size, unsigned bits, const int32_t *samples, int32_t *out);

nf_binner nf_fft_bins; /* The stage's `shift` is its samples' width. */

#endif
