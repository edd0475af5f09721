/* Drives the stages: filters each block, feeds the extractors, and decides when a window ends. */
#include "nf_stages.h"

static uint32_t open_windows(const nf_model *model, uint32_t hop) { return hop ? (model->window - 1) / hop + 1 : 1; }

NF_NOINLINE size_t nf_words(const nf_model *model, uint32_t hop)
{
    const struct nf_stages *s = model->stages;
    return (size_t)s->state_end + (hop ? s->history_words : 0) + (size_t)open_windows(model, hop) * s->snapshot_words;
}

int nf_init(nf_decoder *d, const nf_model *model, uint32_t hop, nf_word *memory, size_t words)
{
    const struct nf_stages *s = model->stages;
    if (hop > INT32_MAX || words < nf_words(model, hop)) return -1;
    d->model = model;
    d->memory = memory;
    d->hop = hop;
    d->slots = open_windows(model, hop);
    d->adapt_rate = 0;
    d->decision = NF_NO_DECISION;
    d->drift = nf_wides(d, s->drift);
    d->raw = nf_wides(d, s->raw);
    d->scores = nf_wides(d, s->scores);
    d->features = nf_narrows(d, s->features);
    d->lanes = nf_narrows(d, s->lanes);
    d->filter = nf_filter;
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
    d->slot = 0;
    d->ready = d->started = 0;
}

static void finish_window(nf_decoder *d)
{
    const struct nf_stages *s = d->model->stages;
    int64_t *raw = d->raw;
    for (const nf_extractor *e = s->extractor; e < s->extractor + s->extractors; raw += e++->outputs)
        e->finish(d, e, raw);
    NF_STAGE(NF_STAGE_FEATURES);
    s->scale(d, d->raw, 0, s->scalings);
    if (s->project) s->project(d);
    NF_STAGE(NF_STAGE_SCORES);
    nf_scores(d);
    NF_STAGE(NF_STAGE_DECISION);
    d->decision = nf_decide(d);
    d->ready = 1;
    d->until_decision = d->hop;
    d->slot = d->slot + 1 == d->slots ? 0 : d->slot + 1;
}

size_t nf_push(nf_decoder *d, const int32_t *frames, size_t available)
{
    const struct nf_stages *s = d->model->stages;
    uint32_t n;
    d->ready = 0;
    if (!available) return 0;
    NF_STAGE(NF_STAGE_FILTER);
    if (!d->until_decision) nf_reset(d); /* The last trial is over. */
    n = d->lead_in ? d->lead_in : d->until_decision;
    if (n > NF_BLOCK) n = NF_BLOCK;
    if (n > available) n = (uint32_t)available;
    d->filter(d, frames, n);
    d->started = 1;
    if (d->lead_in) {
        d->lead_in -= n;
    } else {
        for (const nf_extractor *e = s->extractor; e < s->extractor + s->extractors; e++) e->feed(d, e, n);
        d->until_decision -= n;
        if (!d->until_decision) finish_window(d);
    }
    NF_STAGE(NF_STAGES);
    return n;
}
