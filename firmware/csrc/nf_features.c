/* Raw values to features, and the projection's features from those. */
#include "nf_stages.h"

static inline int32_t scale(nf_decoder *d, const nf_scaling *s, int64_t value)
{
    const int64_t centred = nf_round(value - s->offset, s->pre_shift);
    const int32_t word = nf_saturate(centred, 32);
    const int64_t scaled = nf_round((int64_t)word * s->gain, s->post_shift);
    const int32_t feature = nf_saturate(scaled, d->model->stages->feature_bits);
    if (word != centred || feature != scaled) nf_count(d, NF_SITE_FEATURES, 1);
    return feature;
}

void nf_features(nf_decoder *d)
{
    const struct nf_stages *s = d->model->stages;
    for (uint32_t f = 0; f < d->model->features; f++) {
        const uint32_t source = s->scaling[f].source;
        int64_t value = 0;
        if (f < s->scalings) value = d->raw[source];
        else for (uint32_t t = s->sum_ends[source]; t < s->sum_ends[source + 1]; t++)
            value += (int64_t)nf_at(s->sum_weight, t) * d->features[s->sum_feature[t]];
        d->features[f] = scale(d, &s->scaling[f], value);
    }
}
