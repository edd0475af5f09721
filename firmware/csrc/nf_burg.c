/* Burg's recursion on lag sums that grow as samples arrive, modulo 2^64, so that a window's are a difference.
 * A lane's record is order + 1 sums and its last order + span samples. State: a clock, then a record for each lane.
 * A window's snapshot is a copy of the records, taken once that many samples of the window are in. */
#include "nf_stages.h"

#define MAX_ORDER 12

static uint32_t record_words(const nf_burg *s) { return s->order + 1 + (s->order + s->span + 1) / 2; }

static int64_t dot(const int32_t *a, const int32_t *b, uint32_t n)
{
    int64_t sum = 0;
    for (const int32_t *end = a + n; a < end;) sum += (int64_t)*a++ * *b++;
    return sum;
}

void nf_burg_feed(nf_decoder *d, const nf_extractor *e, uint32_t n)
{
    const nf_burg *s = (const nf_burg *)e->settings;
    const uint32_t edge = s->order + s->span, words = record_words(s), records = e->state + NF_CLOCK_WORDS;
    int32_t *x = nf_narrows(d, d->model->stages->scratch) + edge;
    NF_STAGE(NF_STAGE_AR);
    for (uint32_t done = 0, run; done < n; done += run) {
        int32_t slot;
        run = n - done;
        slot = nf_snapshot_due(d, nf_narrows(d, e->state), edge, &run);
        for (uint32_t l = 0; l < s->lanes; l++) {
            uint64_t *sums = (uint64_t *)nf_wides(d, records + l * words);
            int32_t *last = nf_narrows(d, records + l * words + s->order + 1);
            if (slot >= 0) {
                const uint32_t snapshot = nf_snapshot(d, e, (uint32_t)slot) + l * words;
                for (uint32_t k = 0; k <= s->order; k++) ((volatile uint64_t *)nf_wides(d, snapshot))[k] = sums[k];
                nf_copy(nf_narrows(d, snapshot + s->order + 1), last, edge);
            }
            nf_copy(x - edge, last, edge);
            nf_copy(x, d->lanes + s->lane[l] * NF_BLOCK + done, run);
            for (uint32_t k = 0; k <= s->order; k++) sums[k] += (uint64_t)dot(x, x - k, run);
            nf_copy(last, x + run - edge, edge);
        }
    }
}

/* -num / den with 30 fraction bits, limited to +-1, by long division. */
static int32_t reflection(int64_t num, int64_t den)
{
    const int64_t size = num < 0 ? -num : num;
    uint32_t quotient = 1u << 30;
    if (den <= 0) return 0;
    if (size < den) {
        const unsigned length = nf_length((uint64_t)den), excess = length > 31 ? length - 31 : 0;
        const uint32_t divisor = (uint32_t)(den >> excess);
        uint32_t rest = (uint32_t)(size >> excess);
        quotient = 0;
        for (int bit = 0; bit <= 30; bit++) {
            const uint32_t fits = rest >= divisor;
            quotient = 2 * quotient + fits;
            rest = 2 * (rest - (divisor & (0u - fits)));
        }
    }
    return num > 0 ? -(int32_t)quotient : (int32_t)quotient;
}

/* `first` is the first `order` samples and `last` the last; `r` has room for (order + 1)^2 values. */
static int64_t fit(uint32_t order, const int64_t *lags, const int32_t *first, const int32_t *last, int64_t *r)
{
    const unsigned length = nf_length((uint64_t)lags[0]), half = length < 60 ? (60 - length) / 2 : 0;
    const uint32_t stride = order + 1;
    int32_t a[MAX_ORDER + 1], head[MAX_ORDER], tail[MAX_ORDER];
    int64_t g[MAX_ORDER + 1], product = (int64_t)1 << 44;
    for (uint32_t i = 0; i < order; i++) {
        head[i] = (int32_t)((uint32_t)first[i] << half);
        tail[i] = (int32_t)((uint32_t)last[order - 1 - i] << half);
    }
    a[0] = 1 << (31 - order);
    r[0] = (int64_t)((uint64_t)lags[0] << (2 * half + 1));
    for (uint32_t m = 1; m <= order; m++) {
        int64_t num = 0, den = 0;
        int32_t k;
        for (uint32_t i = 0; i < m; i++) {
            const int64_t h = head[m - 1 - i], t = tail[m - 1 - i];
            for (uint32_t j = i; j < m; j++)
                r[j * stride + i] = r[i * stride + j] -= h * head[m - 1 - j] + t * tail[m - 1 - j];
        }
        r[m] = (int64_t)((uint64_t)lags[m] << (2 * half + 1));
        for (uint32_t j = 0; j <= m; j++) r[m * stride + j] = r[j * stride + m] = r[m - j];
        for (uint32_t i = 0; i <= m; i++) {
            int64_t sum = 0;
            for (uint32_t j = 0; j < m; j++) sum += nf_wide(r[i * stride + j], a[j]);
            g[i] = sum;
        }
        for (uint32_t j = 0; j < m; j++) den += nf_wide(g[j], a[j]), num += nf_wide(g[m - j], a[j]);
        k = reflection(num, den);
        a[m] = 0;
        /* The last order's coefficients are never read, and might not fit. */
        for (uint32_t j = 0; m < order && j <= m / 2; j++) {
            const int32_t low = a[j], high = a[m - j];
            a[j] = low + (int32_t)nf_round((int64_t)k * high, 30);
            a[m - j] = high + (int32_t)nf_round((int64_t)k * low, 30);
        }
        product += 4 * nf_wide(product, k);
    }
    return ((int64_t)1 << 44) - product;
}

void nf_burg_finish(nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    const nf_burg *s = (const nf_burg *)e->settings;
    const uint32_t order = s->order, edge = order + s->span, words = record_words(s);
    NF_STAGE(NF_STAGE_AR);
    for (uint32_t o = 0; o < e->outputs; o++) {
        const uint32_t now = e->state + NF_CLOCK_WORDS + s->buffer[o] * words, begin = s->begin[o];
        const uint32_t then = nf_snapshot(d, e, d->slot) + s->buffer[o] * words;
        const int32_t *first = nf_narrows(d, then + order + 1) + begin;
        const int32_t *end = nf_narrows(d, now + order + 1) + order + begin; /* Just past this dimension's last. */
        int64_t lags[MAX_ORDER + 1];
        for (uint32_t k = 0; k <= order; k++) {
            const uint64_t between = (uint64_t)nf_wides(d, now)[k] - (uint64_t)nf_wides(d, then)[k];
            lags[k] = (int64_t)between + dot(first + k, first, edge - begin - k) - dot(end, end - k, s->span - begin);
        }
        raw[o] = fit(order, lags, first, end - order, nf_wides(d, d->model->stages->scratch));
    }
}
