/* Raw values to features, and the projection's features from those. */
#include "nf_stages.h"

static inline int32_t amplify(const nf_scaling *s, int32_t word)
{
    return ((nf_high(word, s->gain) >> (s->post_shift - 33)) + 1) >> 1;
}

/* In single words, for a first shift below 32 and a second above. */
void nf_scale(nf_decoder *d, const int64_t *values, uint32_t first, uint32_t n)
{
    const nf_scaling *s = d->model->stages->scaling + first;
    const uint32_t half = 1u << (d->model->stages->feature_bits - 1);
    int32_t *features = d->features + first;
    uint32_t saturated = 0;
    for (uint32_t f = 0; f < n; f++, s++) {
        const int64_t centred = values[s->source] - s->offset;
        const int32_t high = (int32_t)(centred >> 32) >> s->pre_shift, word = nf_low_word(centred, s->pre_shift);
        const uint32_t excess = (uint32_t)(high ^ (word >> 31));
        int32_t feature = amplify(s, word);
        if (!NF_LIKELY((excess | (((uint32_t)feature + half) & (0u - 2 * half))) == 0)) {
            if (excess) feature = amplify(s, INT32_MAX ^ (high >> 31));
            if ((uint32_t)feature + half >= 2 * half) feature = (int32_t)(half - 1) ^ (feature >> 31);
            saturated++;
        }
        features[f] = feature;
    }
    if (saturated) nf_count(d, NF_SITE_FEATURES, saturated);
}

void nf_scale_any(nf_decoder *d, const int64_t *values, uint32_t first, uint32_t n)
{
    for (uint32_t f = first; f < first + n; f++) {
        const nf_scaling *s = d->model->stages->scaling + f;
        const int64_t centred = (values[s->source] - s->offset) >> s->pre_shift;
        const int32_t word = nf_saturate(centred, 32);
        const int64_t scaled = nf_round((int64_t)word * s->gain, s->post_shift);
        d->features[f] = nf_saturate(scaled, d->model->stages->feature_bits);
        if (word != centred || d->features[f] != scaled) nf_count(d, NF_SITE_FEATURES, 1);
    }
}

void nf_project(nf_decoder *d)
{
    const struct nf_stages *s = d->model->stages;
    int64_t *sums = nf_wides(d, s->scratch);
    for (uint32_t i = 0; i < s->sums; i++) {
        int64_t sum = 0;
        for (uint32_t t = s->sum_ends[i]; t < s->sum_ends[i + 1]; t++)
            sum += (int64_t)nf_at(s->sum_weight, t) * d->features[s->sum_feature[t]];
        sums[i] = sum;
    }
    s->scale(d, sums, s->scalings, d->model->features - s->scalings);
}
