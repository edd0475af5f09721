/* The lanes in software: input stage, spatial row, second-order sections and output shift.
 *
 * Scaling: a count, less its channel's first, is aligned to the state word. Weights have `frac_bits` fraction bits, and
 *   a row is rounded to nearest. nf_filter_cascade.c has the sections.
 * Overflow: a count saturates to `input_bits`, and a sample to `sample_bits`; NF_SITE_INPUT and NF_SITE_LANES count
 *   them. Nothing in between can overflow, for any input: that is proved when a model is made.
 *
 * Saturation is rare. So a block's input and output stages take four values at a time while all four are in range, and
 * leave the rest of the block to a loop that limits each one. */
#include "nf_stages.h"

/* Limits a count, takes the channel's first off, and aligns it to the state word. */
static NF_INLINE int32_t aligned(const struct nf_stages *s, int32_t count, int32_t first, uint32_t *saturated)
{
    const int32_t difference = nf_limit(count, INT32_MAX >> (32 - s->input_bits), saturated) - first;
    return (int32_t)((uint32_t)difference << s->input_left) >> s->input_right;
}

/* Rounds off `shift` bits, and limits to the sample's width. */
static NF_INLINE int32_t narrowed(int32_t y, unsigned shift, int32_t top, uint32_t *saturated)
{
    return nf_limit((y >> shift) + (int32_t)((uint32_t)y << 1 >> shift & 1), top, saturated);
}

/* Returns how many of one channel's `n` counts it did. They are `stride` apart. */
static NF_NOINLINE uint32_t align_fours(const struct nf_stages *s, const int32_t *x, uint32_t stride, int32_t first,
                                        int32_t *out, uint32_t n)
{
    const uint32_t half = 1u << (s->input_bits - 1), gain = 1u << s->input_left;
    const uint32_t offset = 0u - (half + (uint32_t)first) * gain;
    int32_t *const start = out, *const end = out + (s->input_right ? 0 : n & ~3u);
    for (; out != end; out += 4, x += 4 * stride) {
        const uint32_t a = (uint32_t)x[0] + half, b = (uint32_t)x[stride] + half;
        const uint32_t c = (uint32_t)x[2 * stride] + half, d = (uint32_t)x[3 * stride] + half;
        if (!NF_LIKELY((a | b | c | d) < 2 * half)) break;
        out[0] = (int32_t)(a * gain + offset);
        out[1] = (int32_t)(b * gain + offset);
        out[2] = (int32_t)(c * gain + offset);
        out[3] = (int32_t)(d * gain + offset);
    }
    return (uint32_t)(out - start);
}

/* Returns how many of `n` samples it did. `bits` is their width before the shift, and at most 31. */
static NF_NOINLINE uint32_t narrow_fours(const int32_t *y, int32_t *out, uint32_t n, unsigned shift, unsigned bits)
{
    const uint32_t half = 1u << (bits - 1);
    const uint32_t raised = half + (1u << shift >> 1), lowered = half >> shift;
    int32_t *const start = out, *const end = out + (n & ~3u);
    for (; out != end; out += 4, y += 4) {
        const uint32_t a = (uint32_t)y[0] + raised, b = (uint32_t)y[1] + raised;
        const uint32_t c = (uint32_t)y[2] + raised, d = (uint32_t)y[3] + raised;
        if (!NF_LIKELY((a | b | c | d) < 2 * half)) break;
        out[0] = (int32_t)((a >> shift) - lowered);
        out[1] = (int32_t)((b >> shift) - lowered);
        out[2] = (int32_t)((c >> shift) - lowered);
        out[3] = (int32_t)((d >> shift) - lowered);
    }
    return (uint32_t)(out - start);
}

/* One frame of a row. Its channels are `stride` apart. */
static NF_NOINLINE int32_t mix_one(const struct nf_stages *s, uint32_t term, uint32_t terms, const int32_t *channels,
                                   uint32_t stride)
{
    int64_t sum = 1 << (s->frac_bits - 1);
    for (; terms--; term++) sum += (int64_t)nf_at(s->term_weight, term) * channels[s->term_channel[term] * stride];
    return nf_low_word(sum, s->frac_bits);
}

/* Four frames at a time, whose sums stay in registers. */
static NF_NOINLINE void mix(const struct nf_stages *s, uint32_t first, uint32_t terms, const int32_t *channels,
                            int32_t *out, uint32_t n)
{
    const unsigned frac_bits = s->frac_bits;
    const nf_table weights = s->term_weight;
    const uint16_t *const channel = s->term_channel;
    for (; n >= 4; n -= 4, channels += 4, out += 4) {
        int64_t a = 1 << (frac_bits - 1), b = a, c = a, d = a;
        for (uint32_t term = first; term != first + terms; term++) {
            const int32_t *x = channels + channel[term] * NF_BLOCK;
            const int32_t weight = nf_at(weights, term);
            a += (int64_t)weight * x[0];
            b += (int64_t)weight * x[1];
            c += (int64_t)weight * x[2];
            d += (int64_t)weight * x[3];
        }
        out[0] = nf_low_word(a, frac_bits);
        out[1] = nf_low_word(b, frac_bits);
        out[2] = nf_low_word(c, frac_bits);
        out[3] = nf_low_word(d, frac_bits);
    }
    while (n--) *out++ = mix_one(s, first, terms, channels++, NF_BLOCK);
}

static NF_NOINLINE void align_block(nf_decoder *d, const int32_t *frames, uint32_t n)
{
    const struct nf_stages *s = d->model->stages;
    const uint32_t channels = d->model->channels;
    const int32_t *first = nf_narrows(d, s->first);
    int32_t *out = nf_narrows(d, s->scratch);
    uint32_t saturated = 0;
    for (const int32_t *x = frames; x != frames + channels; x++, first++, out += NF_BLOCK)
        for (uint32_t t = align_fours(s, x, channels, *first, out, n); t < n; t++)
            out[t] = aligned(s, x[t * channels], *first, &saturated);
    if (saturated) nf_count(d, NF_SITE_INPUT, saturated);
}

static NF_NOINLINE void filter_block(nf_decoder *d, uint32_t n)
{
    const struct nf_stages *s = d->model->stages;
    const nf_lane *const end = s->lane + d->model->lanes;
    const int32_t *const channels = nf_narrows(d, s->scratch);
    uint32_t *state = (uint32_t *)nf_narrows(d, s->filter);
    int32_t *out = d->lanes;
    uint32_t term = 0, saturated = 0;
    for (const nf_lane *lane = s->lane; lane != end; lane++, out += NF_BLOCK) {
        const int32_t *in = (lane->direct ? channels : d->lanes) + lane->source * NF_BLOCK;
        const unsigned bits = s->sample_bits + lane->shift < 31 ? s->sample_bits + lane->shift : 31u;
        if (lane->mixes) mix(s, term, lane->terms, channels, d->lanes + lane->source * NF_BLOCK, n);
        term += lane->terms;
        if (lane->sections) {
            s->cascade(s, lane->first_section, lane->sections, state, in, out, n);
            state += NF_SECTION_STATE * lane->sections;
            in = out;
        }
        for (uint32_t t = narrow_fours(in, out, n, lane->shift, bits); t < n; t++)
            out[t] = narrowed(in[t], lane->shift, INT32_MAX >> (32 - s->sample_bits), &saturated);
    }
    if (saturated) nf_count(d, NF_SITE_LANES, saturated);
}

/* A single frame has nothing to share between samples, so it goes straight through each lane. */
static NF_NOINLINE void filter_frame(nf_decoder *d, const int32_t *frame)
{
    const struct nf_stages *s = d->model->stages;
    const nf_lane *const end = s->lane + d->model->lanes;
    const int32_t top = INT32_MAX >> (32 - s->sample_bits);
    const int32_t *first = nf_narrows(d, s->first);
    int32_t *const channels = nf_narrows(d, s->scratch), *const single = nf_narrows(d, s->single);
    uint32_t *state = (uint32_t *)nf_narrows(d, s->filter);
    uint32_t term = 0, counts = 0, samples = 0;
    int32_t *out = single, *block = d->lanes;
    for (uint32_t c = 0, n = d->model->channels; c < n; c++) channels[c] = aligned(s, frame[c], first[c], &counts);
    for (const nf_lane *lane = s->lane; lane != end; lane++, block += NF_BLOCK) {
        int32_t x;
        if (lane->mixes) {
            single[lane->source] = mix_one(s, term, lane->terms, channels, 1);
            term += lane->terms;
        }
        x = (lane->direct ? channels : single)[lane->source];
        x = s->step(s, s->sections + 5 * lane->first_section, lane->sections, state, x);
        state += NF_SECTION_STATE * lane->sections;
        *out++ = *block = narrowed(x, lane->shift, top, &samples);
    }
    if (NF_LIKELY(!(counts | samples))) return;
    nf_count(d, NF_SITE_INPUT, counts);
    nf_count(d, NF_SITE_LANES, samples);
}

int nf_filter(nf_decoder *d, const int32_t *frames, uint32_t n)
{
    if (!NF_LIKELY(d->started)) {
        const struct nf_stages *s = d->model->stages;
        int32_t *first = nf_narrows(d, s->first);
        for (uint32_t c = 0; c < d->model->channels; c++) first[c] = nf_saturate(frames[c], s->input_bits);
    }
    if (n == 1) {
        filter_frame(d, frames);
    } else {
        align_block(d, frames, n);
        filter_block(d, n);
    }
    return NF_FAULT_NONE;
}
