/* Drives the stages: filters each block, feeds the extractors, and decides when a window ends. */
#include "nf_stages.h"

static uint32_t open_windows(const nf_model *model, uint32_t hop) { return hop ? (model->window - 1) / hop + 1 : 1; }

static size_t words_needed(const struct nf_stages *s, uint32_t hop, uint32_t windows)
{
    return (size_t)s->state_end + (hop ? s->history_words : 0) + (size_t)windows * s->snapshot_words;
}

size_t nf_words(const nf_model *model, uint32_t hop)
{
    return words_needed(model->stages, hop, open_windows(model, hop));
}

int nf_init(nf_decoder *d, const nf_model *model, uint32_t hop, nf_word *memory, size_t words)
{
    const struct nf_stages *s = model->stages;
    const uint32_t windows = open_windows(model, hop);
    if (hop > INT32_MAX || words < words_needed(s, hop, windows)) return -1;
    d->model = model;
    d->memory = memory;
    d->hop = hop;
    d->slots = windows;
    d->adapt_rate = 0;
    d->decision = NF_NO_DECISION;
    d->drift = nf_wides(d, s->drift);
    d->raw = nf_wides(d, s->raw);
    d->scores = nf_wides(d, s->scores);
    d->features = nf_narrows(d, s->features);
    d->lanes = nf_narrows(d, s->lanes);
    d->filter = s->software;
    d->engine = NULL;
    d->decisions_only = 0;
    d->fault = NF_FAULT_NONE;
    for (uint32_t i = 0; i < model->scores; i++) ((volatile int64_t *)d->drift)[i] = 0;
    nf_reset(d);
    return 0;
}

NF_NOINLINE void nf_reset(nf_decoder *d)
{
    const struct nf_stages *s = d->model->stages;
    const uint32_t end = s->state_end + (d->hop ? s->history_words : 0);
    volatile nf_word *memory = d->memory; /* Or a compiler may call memset, which a bare target lacks. */
    for (uint32_t i = s->first; i < end; i++) memory[i].wide = 0;
    for (uint32_t i = 0; i < NF_SITES; i++) d->saturations[i] = 0;
    d->lead_in = d->model->lead_in;
    d->until_decision = d->model->window;
    d->slot = d->until_pause = d->unfed = d->calm = 0;
    d->ready = d->started = d->spoiled = 0;
}

void nf_decisions_only(nf_decoder *d, int only)
{
    d->decisions_only = only;
    nf_reset(d);
}

static int decide(nf_decoder *d)
{
    const struct nf_stages *s = d->model->stages;
    int64_t *raw = d->raw;
    for (const nf_extractor *e = s->extractor; e < s->extractor + s->extractors; e++) {
        e->finish(d, e, raw);
        raw += e->outputs;
    }
    for (const nf_transform *t = s->transform; t < s->transform + s->transforms; t++) t->apply(d, t, d->raw);
    NF_STAGE(NF_STAGE_SCORES);
    nf_scores(d);
    NF_STAGE(NF_STAGE_DECISION);
    return nf_decide(d);
}

static NF_NOINLINE void finish_window(nf_decoder *d)
{
    d->decision = NF_LIKELY(!d->spoiled) ? decide(d) : NF_NO_DECISION;
    d->ready = 1;
    d->until_decision = d->hop;
    d->slot = d->slot + 1 == d->slots ? 0 : d->slot + 1;
}

/* The filters' states went with the core. A stream starts again. A trial keeps its place, so that the next one starts
 * with its own first frame, but it can no longer be decided. */
static NF_NOINLINE void leave_coprocessor(nf_decoder *d, int fault)
{
    d->fault = fault;
    d->filter = d->model->stages->software;
    d->engine = NULL;
    d->spoiled = d->started;
    d->started = 0;
    if (d->hop != NF_TRIAL || !d->spoiled) nf_reset(d);
}

/* Hands `n` frames of `lanes` to the extractors that need them. */
static NF_NOINLINE void feed(nf_decoder *d, uint32_t n)
{
    const struct nf_stages *s = d->model->stages;
    for (const nf_extractor *e = s->extractor, *end = e + s->extractors; e != end && !d->spoiled; e++)
        if (!d->engine || !e->served) e->feed(d, e, n);
    d->until_decision -= n;
}

/* Single frames wait behind the newest one in `lanes`, as extractors are far cheaper in blocks. */
static NF_NOINLINE void feed_the_waiting(nf_decoder *d)
{
    d->lanes++;
    feed(d, d->unfed);
    d->lanes--;
    d->unfed = 0;
}

/* A window's last frame is fed alone, so that the decision waits for nothing that could be done before. */
static void feed_later(nf_decoder *d)
{
    const uint32_t place = ++d->unfed;
    const int32_t *newest = nf_narrows(d, d->model->stages->single), *const end = newest + d->model->lanes;
    for (int32_t *waiting = d->lanes + place; newest != end; waiting += NF_BLOCK) *waiting = *newest++;
    if (place == NF_BLOCK - 1 || place == d->until_decision - 1) feed_the_waiting(d);
}

/* How many more single frames need nothing but the lanes in software. */
static uint32_t calm_frames(const nf_decoder *d)
{
    const uint32_t last_place = d->until_decision > NF_BLOCK ? NF_BLOCK : d->until_decision;
    if (d->filter != d->model->stages->software) return 0;
    return d->lead_in ? d->lead_in : last_place > d->unfed + 2 ? last_place - d->unfed - 2 : 0;
}

static NF_NOINLINE size_t push(nf_decoder *d, const int32_t *frames, size_t available)
{
    uint32_t n;
    d->calm = 0;
    if (!available) return 0;
    NF_STAGE(NF_STAGE_FILTER);
    if (!NF_LIKELY(d->until_decision)) nf_reset(d); /* The last trial is over. */
    if (available > 1 && d->unfed) {
        feed_the_waiting(d);
        NF_STAGE(NF_STAGE_FILTER);
    }
    for (;;) {
        int fault;
        n = d->lead_in ? d->lead_in : d->until_decision;
        if (n > NF_BLOCK) n = NF_BLOCK;
        if (n > available) n = (uint32_t)available;
        fault = d->engine ? d->engine->push(d, frames, &n) : d->filter(d, frames, n);
        if (NF_LIKELY(!fault)) break;
        leave_coprocessor(d, fault);
    }
    d->started = 1;
    if (d->lead_in) d->lead_in -= n;
    else if (d->engine && d->engine->serves_all) d->until_decision -= n;
    else if (available == 1 && d->until_decision > 1) feed_later(d);
    else feed(d, n);
    if (!NF_LIKELY(d->until_decision)) finish_window(d);
    else if (available == 1) d->calm = calm_frames(d);
    NF_STAGE(NF_STAGES);
    return n;
}

size_t nf_push(nf_decoder *d, const int32_t *frames, size_t available)
{
    d->ready = 0;
    if (!d->calm || available != 1) return push(d, frames, available);
    NF_STAGE(NF_STAGE_FILTER);
    d->calm--;
    if (d->lead_in) d->lead_in--;
    else d->unfed++;
    d->model->stages->one_frame(d, frames, 0, d->unfed);
    NF_STAGE(NF_STAGES);
    return 1;
}
