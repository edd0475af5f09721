/* The covariance matrix of some lanes about their means, shrunk as OAS or Ledoit and Wolf do.
 *
 * Scaling: a sum of products is exact, about means that are rounded to whole samples. It is shifted `up`, and then
 *   weighted by its two rows' gains, which have 32 fraction bits.
 * Overflow: none. The running sums wrap modulo 2^64 on purpose; a window's stay within 2^62 after the shift. */
#ifndef NF_COVARIANCE_H
#define NF_COVARIANCE_H

#include "nf_stages.h"

enum nf_shrinkage { NF_SHRINK_NONE, NF_SHRINK_OAS, NF_SHRINK_LW };

typedef struct {
    uint32_t rows, lanes;
    uint32_t span;  /* The longest delay. */
    /* Of each lane's ring of past samples. 0 if no row is delayed, and no shrinkage reads the window. */
    uint32_t depth;
    uint8_t up, shrinkage, diagonal;
    const uint16_t *lane;           /* Of each ring. */
    const uint16_t *buffer, *delay; /* For each row: which of the stage's lanes, and by how many samples. */
    const int32_t *gain;
} nf_covariance;

nf_feeder nf_covariance_feed;
nf_finisher nf_covariance_finish;

#endif
