/* Second-order sections with more than NF_SECTION_BITS fraction bits. nf_filter_cascade.c gives the scaling.
 * A part of a sum may pass 2^63, but not the whole, so they are added modulo 2^64. */
#include "nf_stages.h"

/* Every sum is exact, so the transposed form gives direct form I's bits. `state` is the two sums under way, each as a
 * low and a high word; the first includes the remainder. */
static void section(const int32_t *c, unsigned frac_bits, uint32_t *state, const int32_t *in, int32_t *out, uint32_t n)
{
    const int32_t b0 = c[0], b1 = c[1], b2 = c[2], a1 = c[3], a2 = c[4];
    const uint32_t fraction = (1u << frac_bits) - 1;
    uint64_t next = state[0] | (uint64_t)state[1] << 32;
    uint64_t later = state[2] | (uint64_t)state[3] << 32;
    for (const int32_t *end = in + n; in < end;) {
        const int32_t x = *in++;
        const uint64_t sum = next + (uint64_t)((int64_t)b0 * x);
        const int32_t y = nf_low_word((int64_t)sum, frac_bits);
        next = later + (uint64_t)((int64_t)b1 * x) + (uint64_t)((int64_t)a1 * y) + ((uint32_t)sum & fraction);
        later = (uint64_t)((int64_t)b2 * x) + (uint64_t)((int64_t)a2 * y);
        *out++ = y;
    }
    state[0] = (uint32_t)next;
    state[1] = (uint32_t)(next >> 32);
    state[2] = (uint32_t)later;
    state[3] = (uint32_t)(later >> 32);
}

int32_t nf_wide_step(const struct nf_stages *s, const int32_t *c, uint32_t sections, uint32_t *state, int32_t x)
{
    for (; sections--; c += 5, state += NF_SECTION_STATE) section(c, s->frac_bits, state, &x, &x, 1);
    return x;
}

void nf_wide_cascade(const struct nf_stages *s, uint32_t first, uint32_t sections, uint32_t *state, const int32_t *in,
                     int32_t *out, uint32_t n)
{
    for (const int32_t *c = s->sections + 5 * first; sections--; c += 5, state += NF_SECTION_STATE, in = out)
        section(c, s->frac_bits, state, in, out, n);
}
