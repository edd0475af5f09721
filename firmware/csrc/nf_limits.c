#include "nf_limits.h"

void nf_take_firsts(nf_decoder *d, const int32_t *frame)
{
    const struct nf_stages *s = d->model->stages;
    int32_t *first = nf_narrows(d, s->first);
    for (uint32_t c = 0; c < d->model->channels; c++) first[c] = nf_saturate(frame[c], s->input_bits);
}

/* A block that saturates at all tends to do so throughout, so these two loops expect that. */
static NF_INLINE int32_t limited(int32_t value, int32_t top, uint32_t *kept)
{
    if (NF_LIKELY((uint32_t)value + (uint32_t)top + 1 > 2 * (uint32_t)top + 1)) return top ^ (value >> 31);
    ++*kept;
    return value;
}

void nf_align_limited(nf_decoder *d, const int32_t *x, int32_t first, int32_t *out, uint32_t n)
{
    const struct nf_stages *s = d->model->stages;
    const int32_t top = INT32_MAX >> (32 - s->input_bits);
    const unsigned left = s->input_left, right = s->input_right;
    const uint32_t stride = d->model->channels;
    uint32_t kept = 0;
    for (uint32_t t = 0; t != n; t += 2) {
        const int32_t a = x[t * stride], b = x[(t + 1) * stride];
        out[t] = (int32_t)((uint32_t)(limited(a, top, &kept) - first) << left) >> right;
        out[t + 1] = (int32_t)((uint32_t)(limited(b, top, &kept) - first) << left) >> right;
    }
    nf_count(d, NF_SITE_INPUT, n - kept);
}

void nf_limit_samples(nf_decoder *d, int32_t *x, uint32_t n)
{
    const int32_t top = INT32_MAX >> (32 - d->model->stages->sample_bits);
    uint32_t kept = 0;
    for (const int32_t *end = x + n; x != end; x += 4) {
        int32_t a = x[0], b = x[1], c = x[2], e = x[3];
        NF_TOGETHER(a, b, c, e);
        x[0] = limited(a, top, &kept);
        x[1] = limited(b, top, &kept);
        x[2] = limited(c, top, &kept);
        x[3] = limited(e, top, &kept);
    }
    nf_count(d, NF_SITE_LANES, n - kept);
}

void nf_narrow(nf_decoder *d, unsigned shift, const int32_t *in, int32_t *out, uint32_t n)
{
    const unsigned bits = d->model->stages->sample_bits;
    uint32_t saturated = 0;
    for (uint32_t t = 0; t < n; t++) out[t] = nf_narrowed(in[t], shift, bits, &saturated);
    nf_count(d, NF_SITE_LANES, saturated);
}
