/* The lanes in software: input stage, spatial row, second-order sections and output shift.
 *
 * Scaling: a count, less its channel's first, is aligned to the state word. Weights have `frac_bits` fraction bits, and
 *   a row is rounded to nearest. nf_sections.h has the sections.
 * Overflow: a count saturates to `input_bits`, and a sample to `sample_bits`; NF_SITE_INPUT and NF_SITE_LANES count
 *   them. Nothing in between can overflow, for any input: that is proved when a model is made.
 *
 * A model's file defines NF_COUNT_WIDTH and NF_LANE_WIDTH, and calls these functions with its own constant tables. So
 * its widths and sizes become part of the code, and what it does not need folds away.
 * Saturation is rare: a block is only tested for it, and then gone over again. */
#ifndef NF_LANES_H
#define NF_LANES_H

#include "nf_limits.h"
#include "nf_sections.h"

/* `n` counts of one channel, which are `stride` apart, as nf_aligned but with no limit. Four divides `n`.
 * Returns whether all are in range. */
static NF_INLINE int nf_align(const struct nf_stages *s, const int32_t *x, uint32_t stride, int32_t first, int32_t *out,
                              uint32_t n)
{
    const uint32_t offset = (uint32_t)nf_opaque((int32_t)((uint32_t)first << s->input_left));
    const int32_t *const end = out + n;
    uint32_t watch = nf_watch();
    do {
        const int32_t a = x[0], b = x[stride], c = x[2 * stride], d = x[3 * stride];
        out[0] = (int32_t)(((uint32_t)a << s->input_left) - offset) >> s->input_right;
        NF_SEE(watch, a, NF_COUNT_WIDTH);
        out[1] = (int32_t)(((uint32_t)b << s->input_left) - offset) >> s->input_right;
        NF_SEE(watch, b, NF_COUNT_WIDTH);
        out[2] = (int32_t)(((uint32_t)c << s->input_left) - offset) >> s->input_right;
        NF_SEE(watch, c, NF_COUNT_WIDTH);
        out[3] = (int32_t)(((uint32_t)d << s->input_left) - offset) >> s->input_right;
        NF_SEE(watch, d, NF_COUNT_WIDTH);
        x += 4 * stride;
    } while ((out += 4) != end);
    return NF_IN_RANGE(watch, NF_COUNT_WIDTH);
}

/* With many channels a block outgrows a small data cache. Every row then takes four frames before any takes the next
 * four, and the channels lie further apart, so that those frames of theirs do not evict one another. */
#define NF_MANY_CHANNELS 16u
static NF_INLINE uint32_t nf_channel_stride(const nf_model *model)
{
    return model->channels > NF_MANY_CHANNELS ? NF_BLOCK + 8 : NF_BLOCK;
}

/* A row over `n` frames, four at a time, whose sums stay in registers. */
static NF_INLINE void nf_mix(const struct nf_stages *s, uint32_t first, uint32_t terms, const int32_t *channels,
                             uint32_t stride, int32_t *out, uint32_t n)
{
    for (const int32_t *const end = out + n; out != end; channels += 4, out += 4) {
        int64_t a = 1 << (s->frac_bits - 1), b = a, c = a, d = a;
        for (uint32_t term = first; term != first + terms; term++) {
            const int32_t *x = channels + s->term_channel[term] * stride;
            const int32_t weight = nf_at(s->term_weight, term);
            a += (int64_t)weight * x[0];
            b += (int64_t)weight * x[1];
            c += (int64_t)weight * x[2];
            d += (int64_t)weight * x[3];
        }
        out[0] = nf_low_word(a, s->frac_bits);
        out[1] = nf_low_word(b, s->frac_bits);
        out[2] = nf_low_word(c, s->frac_bits);
        out[3] = nf_low_word(d, s->frac_bits);
    }
}

/* `n` frames, a multiple of four, into the start of `d->lanes`. */
static NF_INLINE void nf_filter_block(const nf_model *model, nf_decoder *d, const int32_t *frames, uint32_t n)
{
    const struct nf_stages *s = model->stages;
    const int32_t *first = nf_narrows(d, s->first);
    int32_t *const channels = nf_narrows(d, s->scratch), *const lanes = nf_narrows(d, s->lanes);
    uint32_t *state = (uint32_t *)nf_narrows(d, s->filter);
    const uint32_t stride = nf_channel_stride(model), span = model->channels > NF_MANY_CHANNELS ? 4 : n;
    for (uint32_t c = 0; c < model->channels; c++)
        if (!NF_LIKELY(nf_align(s, frames + c, model->channels, first[c], channels + c * stride, n)))
            nf_align_limited(d, frames + c, first[c], channels + c * stride, n);
    for (uint32_t t = 0; s->mixed && t != n; t += span) {
        uint32_t term = 0;
        for (const nf_lane *lane = s->lane; lane != s->lane + model->lanes; term += lane++->terms)
            if (lane->mixes)
                nf_mix(s, term, lane->terms, channels + t, stride, lanes + lane->source * NF_BLOCK + t, span);
    }
    for (uint32_t l = 0; l < model->lanes; l++) {
        const nf_lane *lane = &s->lane[l];
        const int32_t *in =
            !s->mixed || lane->direct ? channels + lane->source * stride : lanes + lane->source * NF_BLOCK;
        const int fused = s->last_forms && (s->all_fused || lane->fused);
        const uint32_t plain = lane->sections - (uint32_t)fused;
        int32_t *const out = lanes + l * NF_BLOCK;
        nf_cascade(s->forms, s->frac_bits, s->sections + 5 * lane->first_section, plain, state, in, out, n);
        state += NF_SECTION_STATE * plain;
        if (fused) {
            const int32_t *last = s->sections + 5 * (lane->first_section + plain);
            if (!NF_LIKELY(nf_last_section(s->last_forms, last, state, out, n, lane->shift)))
                nf_limit_samples(d, out, n);
            state += NF_SECTION_STATE;
        } else {
            nf_narrow(d, lane->shift, plain ? out : in, out, n);
        }
    }
}

/* One frame has nothing to share between samples, so it goes straight through each lane, to two places of
 * `d->lanes`. */
static NF_INLINE void nf_filter_frame(const nf_model *model, nf_decoder *d, const int32_t *frame, uint32_t at,
                                      uint32_t also_at)
{
    const struct nf_stages *s = model->stages;
    const int32_t *first = nf_narrows(d, s->first);
    int32_t *const channels = nf_narrows(d, s->scratch), *const single = nf_narrows(d, s->single);
    int32_t *const lanes = nf_narrows(d, s->lanes);
    uint32_t *state = (uint32_t *)nf_narrows(d, s->filter);
    uint32_t term = 0, counts = 0, samples = 0;
    for (uint32_t c = 0; c < model->channels; c++) channels[c] = nf_aligned(s, frame[c], first[c], &counts);
    for (uint32_t l = 0; l < model->lanes; l++) {
        const nf_lane *lane = &s->lane[l];
        const int32_t *c = s->sections + 5 * lane->first_section, *const end = c + 5 * lane->sections;
        int32_t x;
        if (s->mixed && lane->mixes) {
            int64_t sum = 1 << (s->frac_bits - 1);
            for (const uint32_t last = term + lane->terms; term != last; term++)
                sum += (int64_t)nf_at(s->term_weight, term) * channels[s->term_channel[term]];
            single[lane->source] = nf_low_word(sum, s->frac_bits);
        }
        x = (!s->mixed || lane->direct ? channels : single)[lane->source];
        for (; c != end; c += 5, state += NF_SECTION_STATE)
            x = nf_step(s->forms | s->last_forms, s->frac_bits, c, state, x);
        x = nf_narrowed(x, lane->shift, s->sample_bits, &samples);
        single[l] = lanes[l * NF_BLOCK + at] = lanes[l * NF_BLOCK + also_at] = x;
    }
    if (NF_LIKELY(!(counts | samples))) return;
    nf_count(d, NF_SITE_INPUT, counts);
    nf_count(d, NF_SITE_LANES, samples);
}

/* A decoder's `filter`, from the model's own nf_filter_block. */
static NF_INLINE int nf_filter(const nf_model *model, void (*block)(nf_decoder *, const int32_t *, uint32_t),
                               nf_decoder *d, const int32_t *frames, uint32_t n)
{
    if (!NF_LIKELY(d->started)) nf_take_firsts(d, frames);
    if (n >= 4) block(d, frames, n & ~3u);
    for (uint32_t at = n & ~3u; at != n; at++) model->stages->one_frame(d, frames + at * model->channels, at, at);
    return NF_FAULT_NONE;
}

#endif
