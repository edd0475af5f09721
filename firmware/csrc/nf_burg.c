/* Lag sums that grow as samples arrive, modulo 2^64, so that a window's are a difference. Each dimension is fitted as
 * soon as its last sample is in, which for all but one is before the window ends.
 * A lane's record is order + 1 sums and its last order + span samples. State: each output's latest value, a clock, then
 * a record for each lane. A window's snapshot is a record too: the sums where its last dimension began, and the
 * window's first samples. */
#include "nf_burg.h"
#include "nf_engine.h"

static uint32_t record_words(const nf_burg *s) { return s->order + 1 + (s->order + s->span + 1) / 2; }
static int32_t *samples(const nf_burg *s, uint64_t *record) { return (int32_t *)(void *)(record + s->order + 1); }

/* The lags that one pass over a block takes: as many as leave their sums in registers. */
#define LAGS (NF_SPLIT_SUM ? 7u : 4u)

#if NF_SPLIT_SUM
/* The high words of (256 * x) * y sum to at most NF_BLOCK below sum / 2^24, and the low words tell the rest. */
typedef struct {
    uint32_t low, high;
} lag_sum;

static NF_INLINE void add(lag_sum *sum, int32_t x, int32_t y)
{
    sum->low += (uint32_t)x * (uint32_t)y;
    sum->high += (uint32_t)nf_high(x * 256, y);
}

/* VexRiscv and its like wait two cycles for a product that is used at once, and compilers do not know it. */
static NF_INLINE void add_two(lag_sum *near, lag_sum *far, int32_t x, const int32_t *y)
{
#if NF_RV32M
    int32_t a = y[0], b = y[-1], a_low, b_low;
    __asm__("mul %6, %4, %8\n\tmulh %4, %4, %9\n\tmul %7, %5, %8\n\tmulh %5, %5, %9\n\t"
            "add %0, %0, %6\n\tadd %1, %1, %4\n\tadd %2, %2, %7\n\tadd %3, %3, %5"
            : "+r"(near->low), "+r"(near->high), "+r"(far->low), "+r"(far->high), "+&r"(a), "+&r"(b), "=&r"(a_low),
              "=&r"(b_low)
            : "r"(x), "r"(x * 256));
#else
    add(near, x, y[0]);
    add(far, x, y[-1]);
#endif
}

static uint64_t total(lag_sum sum) { return ((uint64_t)(int32_t)sum.high << 24) + (sum.low - (sum.high << 24)); }
#else
typedef struct {
    int64_t wide;
} lag_sum;

static NF_INLINE void add(lag_sum *sum, int32_t x, int32_t y) { sum->wide += (int64_t)x * y; }

static NF_INLINE void add_two(lag_sum *near, lag_sum *far, int32_t x, const int32_t *y)
{
    add(near, x, y[0]);
    add(far, x, y[-1]);
}

static uint64_t total(lag_sum sum) { return (uint64_t)sum.wide; }
#endif

/* Adds the products of a block of 24-bit samples `x` with `y`, at each of LAGS lags, to the first `lags` sums. */
static NF_NOINLINE void add_lags(uint64_t *sums, uint32_t lags, const int32_t *x, const int32_t *y, uint32_t n)
{
    static const lag_sum zero;
    lag_sum s0 = zero, s1 = zero, s2 = zero, s3 = zero, s4 = zero, s5 = zero, s6 = zero;
    for (const int32_t *end = x + n; x != end; x++, y++) {
        add_two(&s0, &s1, *x, y);
        add_two(&s2, &s3, *x, y - 2);
        if (LAGS == 4) continue;
        add(&s6, *x, y[-6]);
        add_two(&s4, &s5, *x, y - 4);
    }
    sums[0] += total(s0);
    if (lags > 1) sums[1] += total(s1);
    if (lags > 2) sums[2] += total(s2);
    if (lags > 3) sums[3] += total(s3);
    if (LAGS == 4) return;
    if (lags > 4) sums[4] += total(s4);
    if (lags > 5) sums[5] += total(s5);
    if (lags > 6) sums[6] += total(s6);
}

/* `record` has just taken the first order + span samples of a window. */
static NF_NOINLINE void take_snapshot(const nf_burg *s, uint64_t *record, uint64_t *snapshot)
{
    const int32_t *x = samples(s, record) + s->span;
    for (uint32_t k = 0; k <= s->order; k++) snapshot[k] = record[k] - (uint64_t)nf_dot(x + k, x, s->order - k);
    nf_copy(samples(s, snapshot), samples(s, record), s->order + s->span);
}

/* The products of `n` samples from `x` on with their neighbours: added for a `step` of 1, and taken off for -1. */
static NF_NOINLINE void amend(int64_t *lags, uint32_t order, const int32_t *x, uint32_t n, ptrdiff_t step)
{
    const int32_t *const end = x + (ptrdiff_t)n * step;
    for (ptrdiff_t lag = 0; lag != (ptrdiff_t)(order + 1) * step; lag += step) {
        int64_t sum = 0;
        for (const int32_t *at = x; at != end; at += step) sum += (int64_t)*at * at[lag];
        *lags++ += step > 0 ? sum : -sum;
    }
}

/* The dimension starts `begin` samples into the window, and ended `since` samples ago. */
static NF_NOINLINE int64_t fit(const nf_burg *s, uint64_t *now, uint64_t *then, uint32_t begin, uint32_t since,
                               int64_t *lags)
{
    const uint32_t order = s->order;
    const int32_t *first = samples(s, then);
    const int32_t *last = samples(s, now) + order + s->span - 1;
    for (uint32_t k = 0; k <= order; k++) lags[k] = (int64_t)(now[k] - then[k]);
    if (begin != s->span) amend(lags, order, first + begin, s->span - begin, 1);
    if (since) amend(lags, order, last, since, -1);
    return s->fit(first + begin, last - since, lags);
}

/* Fits the dimensions that ended among the n newest samples. After a decision it also fits those that ended before. */
static NF_NOINLINE void fit_ended(nf_decoder *d, const nf_extractor *e, uint32_t n)
{
    const nf_burg *s = (const nf_burg *)e->settings;
    const uint32_t ahead = s->span - (d->until_decision - n); /* Samples since dimension 0 ended. */
    const uint32_t recent = d->until_decision == d->hop ? UINT32_MAX : n;
    int64_t *values = nf_wides(d, e->state);
    int64_t *lags = nf_wides(d, d->model->stages->scratch);
    uint64_t *now = (uint64_t *)values + e->outputs + NF_CLOCK_WORDS;
    uint64_t *then = (uint64_t *)nf_wides(d, nf_snapshot(d, e, d->slot));
    for (uint32_t o = 0; o < e->outputs; o++) {
        const uint32_t begin = s->begin[o];
        const uint32_t at = s->buffer[o] * record_words(s);
        if (begin <= ahead && ahead - begin < recent)
            values[o] = fit(s, now + at, then + at, begin, ahead - begin, lags);
    }
}

void nf_burg_feed(nf_decoder *d, const nf_extractor *e, uint32_t n)
{
    const nf_burg *s = (const nf_burg *)e->settings;
    const uint32_t order = s->order;
    const uint32_t edge = order + s->span;
    const uint32_t words = record_words(s);
    const uint32_t clock = e->state + e->outputs;
    int32_t *past = nf_narrows(d, d->model->stages->scratch) + 6; /* The last `edge` samples, ... */
    int32_t *x = past + edge;                                     /* ... and then the new ones. */
    NF_STAGE(NF_STAGE_AR);
    if ((order + 1) % LAGS) /* The last pass has lags to spare, which reach before those. */
        for (volatile int32_t *spare = past - (LAGS - 1); spare != past;) *spare++ = 0;
    for (uint32_t done = 0, run; done < n; done += run) {
        uint64_t *record = (uint64_t *)nf_wides(d, clock + NF_CLOCK_WORDS);
        int32_t slot;
        run = n - done;
        slot = nf_snapshot_due(d, nf_narrows(d, clock), edge, &run);
        for (uint32_t l = 0; l < s->lanes; l++, record += words) {
            if (slot >= 0)
                take_snapshot(s, record, (uint64_t *)nf_wides(d, nf_snapshot(d, e, (uint32_t)slot) + l * words));
            nf_copy(past, samples(s, record), edge);
            nf_copy(x, d->lanes + s->lane[l] * NF_BLOCK + done, run);
            for (uint32_t k = 0; k <= order; k += LAGS) add_lags(record + k, order + 1 - k, x, x - k, run);
            nf_copy(samples(s, record), past + run, edge);
        }
    }
    if (d->until_decision - n <= s->span) fit_ended(d, e, n);
}

static int read_record(nf_decoder *d, const nf_service *service, uint32_t lane, uint64_t *record)
{
    const nf_burg *s = (const nf_burg *)service->extractor->settings;
    const uint32_t edge = s->order + s->span;
    const int fault = nf_read_sums(d, service->first_sum + lane * (s->order + 1), s->order + 1, record);
    return fault ? fault : nf_read_cells(d, service->cell[lane], edge, samples(s, record) + edge - 1);
}

/* One frame before the end it fits every dimension but the last. With a hop of one, a decision falls there instead. */
int nf_collect_burg(nf_decoder *d, const nf_service *service, int32_t when)
{
    const nf_extractor *e = service->extractor;
    const nf_burg *s = (const nf_burg *)e->settings;
    const uint32_t words = record_words(s), ahead = s->span - (when == NF_BEFORE_END);
    uint64_t *now = (uint64_t *)nf_wides(d, service->running);
    uint64_t *then = (uint64_t *)nf_wides(d, nf_snapshot(d, e, when < 0 ? d->slot : (uint32_t)when));
    int64_t *lags = nf_wides(d, d->model->stages->scratch);
    int fault = NF_FAULT_NONE;
    NF_STAGE(NF_STAGE_AR);
    for (uint32_t l = 0; when >= 0 && l < s->lanes && !fault; l++, then += words)
        if (!(fault = read_record(d, service, l, now))) take_snapshot(s, now, then);
    for (uint32_t o = 0, held = UINT32_MAX; when < 0 && o < e->outputs; o++) {
        const uint32_t begin = s->begin[o], lane = s->buffer[o];
        if (when == NF_BEFORE_END ? begin == s->span : begin != s->span && d->hop != 1) continue;
        if (lane != held
            && ((fault = read_record(d, service, lane, now)) || (fault = nf_check_core(d, d->coprocessor))))
            break;
        held = lane;
        nf_wides(d, e->state)[o] = fit(s, now, then + lane * words, begin, ahead - begin, lags);
    }
    NF_STAGE(NF_STAGE_FILTER);
    return fault;
}

void nf_burg_finish(nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    NF_STAGE(NF_STAGE_AR);
    nf_hand_over(d, e, raw);
}
