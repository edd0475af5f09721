/* Sums that grow as samples arrive, modulo 2^64, so that a window's are a difference.
 * State: a clock, the rings' position, a sum for each output and then for each row, and the rings. A window's snapshot
 * is the sums after its first `span` samples. */
#include "nf_covariance.h"

#define SUMS (NF_CLOCK_WORDS + 1)

static inline const int32_t *ring_of(const nf_decoder *d, const nf_extractor *e, uint32_t row)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    return nf_narrows(d, e->state + SUMS + e->outputs + s->rows) + s->buffer[row] * s->depth;
}

/* Where a row's sample lies in its ring, `back` samples before the next one. */
static inline uint32_t place(const nf_decoder *d, const nf_extractor *e, uint32_t row, uint32_t back)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    const uint32_t position = (uint32_t)*nf_narrows(d, e->state + NF_CLOCK_WORDS);
    back += s->delay[row];
    return position >= back ? position - back : position + s->depth - back;
}

static void remember(nf_decoder *d, const nf_extractor *e, const int32_t *block, uint32_t n)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    int32_t *position = nf_narrows(d, e->state + NF_CLOCK_WORDS);
    int32_t *rings = nf_narrows(d, e->state + SUMS + e->outputs + s->rows);
    for (uint32_t t = 0; t < n; t++) {
        for (uint32_t l = 0; l < s->lanes; l++)
            rings[l * s->depth + (uint32_t)*position] = block[s->lane[l] * NF_BLOCK + t];
        if ((uint32_t)++*position == s->depth) *position = 0;
    }
}

/* Each row's `n` newest samples, one row after another. */
static void gather(nf_decoder *d, const nf_extractor *e, const int32_t *block, uint32_t n, int32_t *x)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    for (uint32_t row = 0; row < s->rows; row++, x += n) {
        if (s->delay[row]) {
            const int32_t *ring = ring_of(d, e, row);
            uint32_t at = place(d, e, row, n);
            for (uint32_t t = 0; t < n; t++) {
                x[t] = ring[at];
                if (++at == s->depth) at = 0;
            }
        } else {
            nf_copy(x, block + s->lane[s->buffer[row]] * NF_BLOCK, n);
        }
    }
}

static NF_NOINLINE void accumulate(const nf_covariance *s, const int32_t *x, uint32_t n, uint64_t *products,
                                   uint64_t *totals)
{
    const int32_t *const end = x + s->rows * n;
    for (const int32_t *a = x; a < end; a += n) {
        const int32_t *const last = s->diagonal ? a + n : end;
        int32_t total = 0; /* Of at most 2^5 samples of 24 bits. */
        for (uint32_t t = 0; t < n; t++) total += a[t];
        *totals++ += (uint64_t)(int64_t)total;
        if (n == 1) {
            for (const int32_t *b = a; b < last; b++) *products++ += (uint64_t)((int64_t)*a * *b);
        } else {
            for (const int32_t *b = a; b < last; b += n) *products++ += (uint64_t)nf_dot(a, b, n);
        }
    }
}

void nf_covariance_feed(nf_decoder *d, const nf_extractor *e, uint32_t n)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    uint64_t *sums = (uint64_t *)nf_wides(d, e->state + SUMS);
    int32_t *x = nf_narrows(d, d->model->stages->scratch);
    NF_STAGE(NF_STAGE_COVARIANCE);
    for (uint32_t done = 0, run; done < n; done += run) {
        int32_t slot;
        run = n - done;
        slot = nf_snapshot_due(d, nf_narrows(d, e->state), s->span, &run);
        if (slot >= 0) {
            volatile uint64_t *snapshot = (uint64_t *)nf_wides(d, nf_snapshot(d, e, (uint32_t)slot));
            for (uint32_t i = 0; i < e->outputs + s->rows; i++) snapshot[i] = sums[i];
        }
        if (s->depth) remember(d, e, d->lanes + done, run);
        gather(d, e, d->lanes + done, run, x);
        accumulate(s, x, run, sums, sums + e->outputs);
    }
}

/* The sum over the window of each sample vector's squared length, squared, in the unit of the matrix >> `shift`. */
static int64_t fourth_moment(const nf_decoder *d, const nf_extractor *e, const int32_t *means, unsigned shift)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    const unsigned down = 41 + shift > s->up ? (41 + shift - s->up) >> 1 : 0;
    int64_t fourth = 0;
    for (uint32_t back = d->model->window - s->span; back; back--) {
        int64_t norm = 0;
        for (uint32_t row = 0; row < s->rows; row++) {
            const int32_t centred = ring_of(d, e, row)[place(d, e, row, back)] - means[row];
            const int32_t z = (int32_t)(((int64_t)centred * s->gain[row]) >> down);
            norm += (int64_t)z * z;
        }
        norm = nf_round(norm, 64 + shift - s->up - 2 * down);
        fourth += norm * norm;
    }
    return fourth;
}

/* Moves the matrix towards its mean variance times the identity. */
static NF_NOINLINE void shrink(const nf_decoder *d, const nf_extractor *e, const int32_t *means, int64_t *triangle)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    const uint32_t n = s->rows, length = d->model->window - s->span;
    int64_t mean = 0, spread = 0, u, squares, excess;
    unsigned shift;
    int32_t share;
    for (uint32_t i = 0, at = 0; i < n; at += n - i, i++) mean += 2 * nf_wide(triangle[at], (int32_t)(0x80000000u / n));
    shift = nf_length(mean >> 24); /* The trace then has 30 bits, and the sums of squares 60. */
    u = mean >> shift;
    for (uint32_t i = 0, at = 0; i < n; i++) {
        for (uint32_t j = i; j < n; j++, at++) {
            const int64_t off = (triangle[at] >> shift) - (i == j ? u : 0);
            spread += (i == j ? 1 : 2) * off * off;
        }
    }
    squares = spread + n * u * u;
    if (s->shrinkage == NF_SHRINK_LW) {
        excess = fourth_moment(d, e, means, shift) - (int64_t)((uint64_t)squares / length);
    } else {
        excess = (int64_t)((uint64_t)(squares + n * n * u * u) / (length + 1));
    }
    share = nf_ratio(excess > 0 ? excess : 0, spread);
    for (uint32_t i = 0; i < n; i++)
        for (uint32_t j = i; j < n; j++, triangle++) *triangle -= 4 * nf_wide(*triangle - (i == j ? mean : 0), share);
}

void nf_covariance_finish(nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    const nf_covariance *s = (const nf_covariance *)e->settings;
    const uint32_t n = s->rows, length = d->model->window - s->span;
    const uint64_t *now = (uint64_t *)nf_wides(d, e->state + SUMS);
    const uint64_t *then = (uint64_t *)nf_wides(d, nf_snapshot(d, e, d->slot));
    int32_t *means = nf_narrows(d, d->model->stages->scratch);
    int32_t *rests = means + n; /* What is left of each row's sum once its mean is off. */
    NF_STAGE(NF_STAGE_COVARIANCE);
    for (uint32_t i = 0; i < n; i++) {
        const uint64_t total = now[e->outputs + i] - then[e->outputs + i];
        const uint64_t raised = total + length / 2 + ((uint64_t)length << 23); /* Not negative, so it rounds down. */
        means[i] = (int32_t)(raised / length) - (1 << 23);
        rests[i] = (int32_t)((int64_t)total - (int64_t)means[i] * length);
    }
    for (uint32_t i = 0, at = 0; i < n; i++) {
        const int64_t total = (int64_t)means[i] * length + rests[i];
        for (uint32_t j = i; j < (s->diagonal ? i + 1 : n); j++, at++) {
            const int64_t centred = (int64_t)(now[at] - then[at]) - total * means[j] - (int64_t)means[i] * rests[j];
            raw[at] = nf_wide(nf_wide((int64_t)((uint64_t)centred << s->up), s->gain[i]), s->gain[j]);
        }
    }
    if (s->shrinkage) shrink(d, e, means, raw);
}
