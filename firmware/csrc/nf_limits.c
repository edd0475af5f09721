#include "nf_limits.h"

void nf_take_firsts(nf_decoder *d, const int32_t *frame)
{
    const struct nf_stages *s = d->model->stages;
    int32_t *first = nf_narrows(d, s->first);
    for (uint32_t c = 0; c < d->model->channels; c++) first[c] = nf_saturate(frame[c], s->input_bits);
}

void nf_align_limited(nf_decoder *d, const int32_t *x, int32_t first, int32_t *out, uint32_t n)
{
    uint32_t saturated = 0;
    for (uint32_t t = 0; t < n; t++) out[t] = nf_aligned(d->model->stages, x[t * d->model->channels], first, &saturated);
    nf_count(d, NF_SITE_INPUT, saturated);
}

void nf_narrow(nf_decoder *d, unsigned shift, const int32_t *in, int32_t *out, uint32_t n)
{
    const unsigned bits = d->model->stages->sample_bits;
    uint32_t saturated = 0;
    for (uint32_t t = 0; t < n; t++) out[t] = nf_narrowed(in[t], shift, bits, &saturated);
    nf_count(d, NF_SITE_LANES, saturated);
}
