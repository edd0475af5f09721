/* The mean of Burg's AR coefficients over each dimension of a delay embedding.
 *
 * Scaling: an output is the sum of the coefficients, with 44 fraction bits, whatever the signal's level.
 * Overflow: none. The running lag sums wrap modulo 2^64 on purpose; those of a window stay within 2^61. A reflection
 *   coefficient is limited to +-1, and a flat signal gives 0. */
#ifndef NF_BURG_H
#define NF_BURG_H

#include "nf_burg_fit.h"
#include "nf_stages.h"

typedef struct {
    uint32_t order, span, lanes; /* `span` is (dimensions - 1) * delay. */
    const uint16_t *lane;
    const uint16_t *buffer, *begin; /* For each output: which of the stage's lanes, and its first sample. */
    int64_t (*fit)(const int32_t *head, const int32_t *tail, int64_t *lags);
} nf_burg;

nf_feeder nf_burg_feed;
nf_finisher nf_burg_finish;

#endif
