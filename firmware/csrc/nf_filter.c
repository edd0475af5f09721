/* The lanes in software. No state can overflow: the model was proved safe for any input. */
#include "nf_stages.h"

/* RV32M has no carry flag, so 64-bit sums are dear there. */
#if !defined(NF_SPLIT_SUM) && defined(__riscv_mul) && __riscv_xlen == 32
#define NF_SPLIT_SUM 1
#endif

/* `state` is x[n-1], x[n-2], y[n-1], y[n-2] and the remainder. `in` may be `out`. */
static void section(const int32_t *c, unsigned frac_bits, int32_t *state, const int32_t *in, int32_t *out, uint32_t n)
{
    int32_t x1 = state[0], x2 = state[1], y1 = state[2], y2 = state[3];
    uint32_t remainder = (uint32_t)state[4];
    const int32_t *const end = in + n;
#if defined(NF_SPLIT_SUM) && NF_SPLIT_SUM
    if (frac_bits <= 27) {
        /* With 27 fraction bits, the high words of (8 * c) * x sum to within 8 of sum / 2^29, and the low words give
         * the sum modulo 2^32. The two overlap, so together they are the exact sum, without a carry. */
#define HIGH(c, x) ((uint32_t)(((int64_t)(c) * (x)) >> 32))
        const unsigned up = 27 - frac_bits;
        const uint32_t l0 = (uint32_t)c[0] << up, l1 = (uint32_t)c[1] << up, l2 = (uint32_t)c[2] << up;
        const uint32_t l3 = (uint32_t)c[3] << up, l4 = (uint32_t)c[4] << up;
        const int32_t h0 = (int32_t)(l0 << 3), h1 = (int32_t)(l1 << 3), h2 = (int32_t)(l2 << 3);
        const int32_t h3 = (int32_t)(l3 << 3), h4 = (int32_t)(l4 << 3);
        while (in < end) {
            const int32_t x = *in++;
            const uint32_t high = HIGH(h2, x2) + HIGH(h4, y2) + HIGH(h1, x1) + HIGH(h3, y1) + HIGH(h0, x);
            const uint32_t low = remainder + l2 * (uint32_t)x2 + l4 * (uint32_t)y2 + l1 * (uint32_t)x1 +
                                 l3 * (uint32_t)y1 + l0 * (uint32_t)x - (high << 29);
            remainder = low & 0x7FFFFFFu;
            x2 = x1, x1 = x, y2 = y1;
            *out++ = y1 = (int32_t)((high << 2) + (low >> 27));
        }
    }
#endif
    while (in < end) {
        const int32_t x = *in++;
        const uint64_t sum = (uint64_t)((int64_t)c[0] * x) + (uint64_t)((int64_t)c[1] * x1) +
                             (uint64_t)((int64_t)c[2] * x2) + (uint64_t)((int64_t)c[3] * y1) +
                             (uint64_t)((int64_t)c[4] * y2) + remainder;
        remainder = (uint32_t)sum & ((1u << frac_bits) - 1);
        x2 = x1, x1 = x, y2 = y1;
        *out++ = y1 = (int32_t)(uint32_t)(sum >> frac_bits);
    }
    state[0] = x1, state[1] = x2, state[2] = y1, state[3] = y2, state[4] = (int32_t)remainder;
}

/* Limits each count, takes the channel's first off, and aligns it to the state word. */
static void align(nf_decoder *d, const int32_t *frames, uint32_t n, int32_t *aligned)
{
    const struct nf_stages *s = d->model->stages;
    const uint32_t channels = d->model->channels;
    const int shift = s->state_bits - s->input_bits - 1;
    const unsigned left = shift > 0 ? (unsigned)shift : 0, right = shift < 0 ? (unsigned)-shift : 0;
    const uint32_t half = 1u << (s->input_bits - 1);
    int32_t *firsts = nf_narrows(d, s->first);
    for (uint32_t c = 0; c < channels; c++, aligned += NF_BLOCK) {
        const int32_t first = d->started ? firsts[c] : (firsts[c] = nf_saturate(frames[c], s->input_bits));
        for (uint32_t t = 0; t < n; t++) {
            int32_t x = frames[t * channels + c];
            if ((uint32_t)x + half >= 2 * half) {
                x = nf_saturate(x, s->input_bits);
                nf_count(d, NF_SITE_INPUT, 1);
            }
            aligned[t] = (int32_t)((uint32_t)(x - first) << left) >> right;
        }
    }
}

static void mix(const struct nf_stages *s, uint32_t term, uint32_t terms, const int32_t *aligned,
                int32_t *out, uint32_t n)
{
    int64_t sums[NF_BLOCK];
    const unsigned frac_bits = s->frac_bits;
    for (uint32_t t = 0; t < n; t++) sums[t] = 1 << (frac_bits - 1);
    for (; terms--; term++) {
        const int32_t weight = nf_at(s->term_weight, term), *x = aligned + s->term_channel[term] * NF_BLOCK;
        for (uint32_t t = 0; t < n; t++) sums[t] += (int64_t)weight * x[t];
    }
    for (uint32_t t = 0; t < n; t++)
        out[t] = (int32_t)((uint32_t)sums[t] >> frac_bits | (uint32_t)(sums[t] >> 32) << (32 - frac_bits));
}

static void narrow(nf_decoder *d, unsigned shift, const int32_t *in, int32_t *out, uint32_t n)
{
    const unsigned bits = d->model->stages->sample_bits, below = shift ? shift - 1 : 0;
    const uint32_t half = 1u << (bits - 1);
    const int32_t rounds = shift != 0;
    for (uint32_t t = 0; t < n; t++) {
        int32_t y = (in[t] >> shift) + ((in[t] >> below) & rounds);
        if ((uint32_t)y + half >= 2 * half) {
            y = nf_saturate(y, bits);
            nf_count(d, NF_SITE_LANES, 1);
        }
        out[t] = y;
    }
}

void nf_filter(nf_decoder *d, const int32_t *frames, uint32_t n)
{
    const struct nf_stages *s = d->model->stages;
    int32_t *aligned = nf_narrows(d, s->scratch), *state = nf_narrows(d, s->filter);
    uint32_t term = 0, sections = 0;
    align(d, frames, n, aligned);
    for (uint32_t l = 0; l < d->model->lanes; l++) {
        if (s->lane[l].source == l) mix(s, term, s->lane[l].terms, aligned, d->lanes + l * NF_BLOCK, n);
        term += s->lane[l].terms;
        sections += s->lane[l].sections;
    }
    /* Backwards, so that a shared row is overwritten last. */
    for (uint32_t l = d->model->lanes; l--;) {
        const nf_lane *lane = &s->lane[l];
        const int32_t *in = d->lanes + lane->source * NF_BLOCK;
        int32_t *out = d->lanes + l * NF_BLOCK;
        sections -= lane->sections;
        for (uint32_t at = 5 * sections; at < 5 * (sections + lane->sections); at += 5, in = out) {
            int32_t widened[5];
            const int32_t *c = widened;
            if (s->sections.bytes == 4) c = (const int32_t *)s->sections.data + at;
            else for (uint32_t i = 0; i < 5; i++) widened[i] = nf_at(s->sections, at + i);
            section(c, s->frac_bits, state + at, in, out, n);
        }
        narrow(d, lane->shift, in, out, n);
    }
}
