/* The lanes' input and output stages with their limits, value by value. nf_lanes.h gives the scaling. */
#ifndef NF_LIMITS_H
#define NF_LIMITS_H

#include "nf_stages.h"

void nf_take_firsts(nf_decoder *, const int32_t *frame);
/* These take a multiple of four values. */
void nf_align_limited(nf_decoder *, const int32_t *x, int32_t first, int32_t *out, uint32_t n);
void nf_limit_samples(nf_decoder *, int32_t *x, uint32_t n);
void nf_narrow(nf_decoder *, unsigned shift, const int32_t *in, int32_t *out, uint32_t n);

/* Rounds off `shift` bits, and limits to `bits`. */
static NF_INLINE int32_t nf_narrowed(int32_t y, unsigned shift, unsigned bits, uint32_t *saturated)
{
    return nf_limit((y >> shift) + (int32_t)((uint32_t)y << 1 >> shift & 1), INT32_MAX >> (32 - bits), saturated);
}

/* Limits a count, takes the channel's first off, and aligns it to the state word. */
static NF_INLINE int32_t nf_aligned(const struct nf_stages *s, int32_t count, int32_t first, uint32_t *saturated)
{
    const int32_t difference = nf_limit(count, INT32_MAX >> (32 - s->input_bits), saturated) - first;
    return (int32_t)((uint32_t)difference << s->input_left) >> s->input_right;
}

#endif
