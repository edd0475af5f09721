/* The exponential of a symmetric matrix: three terms of the series for a 256th of it, then eight squarings.
 *
 * Scaling: (entry * gain) >> (32 + shift) is that 256th, with 26 fraction bits. An output has 40.
 * Overflow: none, for any input. Entries are limited to +-64, and a result above 2^21 is scaled down, both
 *   uncounted. */
#ifndef NF_MATRIX_EXP_H
#define NF_MATRIX_EXP_H

#include "nf_stages.h"

typedef struct {
    uint32_t first, size; /* The raw value at which the matrix's upper triangle starts, and its rows. */
    int32_t gain;
    uint32_t shift;
} nf_matrix_exp;

nf_applier nf_matrix_exp_apply;

#endif
