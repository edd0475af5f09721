/* Features to scores: the five kinds of classifier. The linker keeps only those that a model names. */
#include "nf_stages.h"

static inline const int32_t *linear_inputs(nf_decoder *d, const nf_scorer *s)
{
    int32_t *gathered;
    if (NF_LIKELY(!s->input)) return d->features;
    gathered = nf_narrows(d, d->model->stages->scratch);
    for (uint32_t i = 0; i < s->inputs; i++) gathered[i] = d->features[s->input[i]];
    return gathered;
}

/* For weights of more than 16 bits. */
void nf_linear(nf_decoder *d, const nf_scorer *s, int64_t *scores)
{
    const int32_t *f = linear_inputs(d, s), *weights = (const int32_t *)s->weights.data;
    for (uint32_t row = 0; row < s->rows; row++, weights += s->inputs)
        scores[row] = s->bias[row] + nf_dot(weights, f, s->inputs);
}

void nf_linear_narrow(nf_decoder *d, const nf_scorer *s, int64_t *scores)
{
    const int32_t *f = linear_inputs(d, s);
    const void *weights = s->weights.data;
    for (uint32_t row = 0, at = 0; row < s->rows; row++) {
        int64_t sum = s->bias[row];
        for (uint32_t i = 0; i < s->inputs; i++, at++) {
            const int32_t w = s->weights.bytes == 2 ? ((const int16_t *)weights)[at] : ((const int8_t *)weights)[at];
            sum += (int64_t)w * f[i];
        }
        scores[row] = sum;
    }
}

static int32_t difference(const nf_decoder *d, const nf_scorer *s, uint32_t vector, uint32_t i)
{
    return d->features[s->input[i]] - nf_at(s->vector, vector * s->inputs + i);
}

static int64_t distance(const nf_decoder *d, const nf_scorer *s, uint32_t vector)
{
    int64_t sum = 0;
    for (uint32_t i = 0; i < s->inputs; i++) {
        const int64_t step = difference(d, s, vector, i);
        sum += step * step;
    }
    return sum;
}

void nf_rbf(nf_decoder *d, const nf_scorer *s, int64_t *scores)
{
    const int32_t left = s->shift < 0 ? -s->shift : 0, right = s->shift + left;
    const int64_t most = (INT64_MAX >> 1) >> left;
    for (uint32_t row = 0; row < s->rows; row++) ((volatile int64_t *)scores)[row] = s->bias[row];
    for (uint32_t v = 0; v < s->vectors; v++) {
        const int64_t squares = distance(d, s, v);
        const int32_t kernel = nf_exp2(nf_wide((squares < most ? squares : most) << left, s->gamma) >> right);
        for (uint32_t row = 0; row < s->rows; row++)
            scores[row] += (int64_t)nf_at(s->weights, row * s->vectors + v) * kernel;
    }
}

void nf_neighbours(nf_decoder *d, const nf_scorer *s, int64_t *scores)
{
    struct { int64_t distance, label; } volatile *nearest = (void *)nf_wides(d, d->model->stages->scratch);
    for (uint32_t v = 0; v < s->vectors; v++) { /* An insertion sort of the k nearest, with one spare place. */
        const int64_t squares = distance(d, s, v);
        uint32_t place = v < s->k ? v : s->k;
        for (; place && nearest[place - 1].distance > squares; place--)
            nearest[place].distance = nearest[place - 1].distance, nearest[place].label = nearest[place - 1].label;
        nearest[place].distance = squares, nearest[place].label = s->labels[v];
    }
    for (uint32_t c = 0; c < s->rows; c++) {
        scores[c] = 0;
        for (uint32_t n = 0; n < s->k; n++) scores[c] += nearest[n].label == c ? 65536 : 0;
    }
}

static int64_t z_squared(nf_decoder *d, const nf_scorer *s, uint32_t c, uint32_t vector, uint32_t i)
{
    const int64_t z =
        nf_round((int64_t)difference(d, s, vector, i) * nf_at(s->weights, c * s->inputs + i), (unsigned)s->shift);
    const int32_t limited = nf_saturate(z, 24);
    if (limited != z) nf_count(d, NF_SITE_SCORES, 1);
    return (int64_t)limited * limited;
}

void nf_gaussian(nf_decoder *d, const nf_scorer *s, int64_t *scores)
{
    for (uint32_t c = 0; c < s->rows; c++) {
        scores[c] = s->bias[c];
        for (uint32_t i = 0; i < s->inputs; i++) scores[c] -= z_squared(d, s, c, c, i);
    }
}

void nf_parzen(nf_decoder *d, const nf_scorer *s, int64_t *scores)
{
    int64_t *squares = nf_wides(d, d->model->stages->scratch);
    for (uint32_t c = 0, first = 0; c < s->rows; first += s->labels[c++]) {
        scores[c] = s->bias[c];
        for (uint32_t i = 0; i < s->inputs; i++) {
            int64_t least = INT64_MAX, sum = 0;
            for (uint32_t v = 0; v < s->labels[c]; v++) {
                squares[v] = z_squared(d, s, c, first + v, i);
                if (squares[v] < least) least = squares[v];
            }
            for (uint32_t v = 0; v < s->labels[c]; v++) sum += nf_exp2(squares[v] - least);
            scores[c] += nf_log2(sum) - least;
        }
    }
}

static NF_NOINLINE void adapt(nf_decoder *d)
{
    for (uint32_t i = 0; i < d->model->scores; i++) {
        d->scores[i] -= d->drift[i];
        d->drift[i] += nf_round(d->scores[i] - d->model->stages->centre[i], d->adapt_rate);
    }
}

void nf_scores(nf_decoder *d)
{
    const struct nf_stages *stages = d->model->stages;
    int64_t *scores = d->scores; /* It has one spare place, for the second of two classes. */
    for (const nf_scorer *s = stages->scorer; s < stages->scorer + stages->scorers; s++) {
        s->score(d, s, scores);
        if (s->difference) scores[0] = scores[1] - scores[0];
        scores += s->rows - s->difference;
    }
    if (d->adapt_rate) adapt(d);
}
