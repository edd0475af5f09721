/* The feature engine's driver. Every wait is bounded, as in nf_coprocessor.c, and starts anew when the core moves
 * on. */
#include "nf_engine.h"

enum { UNTIL_SNAPSHOT, SLOT };

static NF_NOINLINE int wait_for_pause(const nf_decoder *d)
{
    const uintptr_t base = d->coprocessor;
    uint32_t polls = d->patience, least = UINT32_MAX, progress;
    while (!((progress = NF_REG_READ(base, NF_REG_PROGRESS)) & NF_PROGRESS_READY_MASK)) {
        if (progress < least) {
            least = progress;
            polls = d->patience;
        }
        if (!NF_LIKELY(--polls)) return NF_FAULT_TIMEOUT;
    }
    return NF_FAULT_NONE;
}

int nf_read_sums(const nf_decoder *d, uint32_t first, uint32_t n, uint64_t *sums)
{
    const uintptr_t base = d->coprocessor;
    NF_REG_WRITE(base, NF_REG_SELECT, first);
    if (wait_for_pause(d)) return NF_FAULT_TIMEOUT;
    for (const uint64_t *end = sums + n; sums != end;) {
        const uint32_t low = NF_REG_READ(base, NF_REG_SUM_LOW);
        *sums++ = (uint64_t)NF_REG_READ(base, NF_REG_SUM_HIGH) << 32 | low;
    }
    return NF_FAULT_NONE;
}

int nf_read_cells(const nf_decoder *d, uint32_t first, uint32_t n, int32_t *last)
{
    const uintptr_t base = d->coprocessor;
    NF_REG_WRITE(base, NF_REG_SELECT, first);
    if (wait_for_pause(d)) return NF_FAULT_TIMEOUT;
    for (const int32_t *end = last - n; last != end;) *last-- = (int32_t)NF_REG_READ(base, NF_REG_CELL);
    return NF_FAULT_NONE;
}

/* For an extractor whose snapshot is a copy of its running sums. */
int nf_collect_sums(nf_decoder *d, const nf_service *s, int32_t when)
{
    const uint32_t offset = when < 0 ? s->running : nf_snapshot(d, s->extractor, (uint32_t)when);
    if (when == NF_BEFORE_END) return NF_FAULT_NONE;
    return nf_read_sums(d, s->first_sum, s->sums, (uint64_t *)nf_wides(d, offset));
}

/* A core without an engine reads 0 there. One that is too small refuses, and the clear forgets that misuse. */
int nf_engine_load(nf_decoder *d)
{
    const uintptr_t base = d->coprocessor;
    const nf_program *program = &d->model->stages->engine->program;
    if (!NF_REG_READ(base, NF_REG_ENGINE)) return 0;
    for (uint32_t i = 0; i < program->length; i++) NF_REG_WRITE(base, NF_REG_ENGINE_PROGRAM, program->words[i]);
    NF_REG_WRITE(base, NF_REG_COMMAND, NF_COMMAND_CLEAR_MASK);
    return (NF_REG_READ(base, NF_REG_PROGRESS) & NF_PROGRESS_LOADED_MASK) != 0;
}

/* Takes the snapshots that are due, and lets the engine run until something else is. */
static NF_NOINLINE int resume(nf_decoder *d)
{
    const struct nf_engine *engine = d->engine;
    const nf_service *const end = engine->service + engine->services;
    const uint32_t until_end = d->lead_in + d->until_decision - d->unfed;
    uint32_t frames = until_end > engine->early ? until_end - engine->early : until_end;
    int fault;
    if (!d->started) {
        NF_REG_WRITE(d->coprocessor, NF_REG_COMMAND, NF_COMMAND_CLEAR_MASK);
        d->summing = d->quiet = 0;
        if ((d->until_pause = engine->skipped)) return NF_FAULT_NONE;
    }
    if (!d->summing) {
        NF_REG_WRITE(d->coprocessor, NF_REG_RUN, 0);
        d->quiet = d->decisions_only && engine->serves_all;
        d->room = 0;
    }
    if ((fault = wait_for_pause(d))) return fault;
    if (frames > NF_RUN_FRAMES_MASK) frames = NF_RUN_FRAMES_MASK;
    for (const nf_service *s = engine->service; s != end; s++) {
        uint32_t *clock = (uint32_t *)nf_narrows(d, s->clock);
        if (!d->summing) clock[UNTIL_SNAPSHOT] = s->snapshot_at;
        if (!clock[UNTIL_SNAPSHOT]) {
            if ((fault = s->collect(d, s, (int32_t)clock[SLOT]))) return fault;
            clock[UNTIL_SNAPSHOT] = d->hop ? d->hop : UINT32_MAX;
            clock[SLOT] = clock[SLOT] + 1 == d->slots ? 0 : clock[SLOT] + 1;
        }
        if (frames > clock[UNTIL_SNAPSHOT]) frames = clock[UNTIL_SNAPSHOT];
    }
    NF_REG_WRITE(d->coprocessor, NF_REG_RUN, frames | (d->quiet ? NF_RUN_QUIET_MASK : 0));
    for (const nf_service *s = engine->service; s != end; s++)
        ((uint32_t *)nf_narrows(d, s->clock))[UNTIL_SNAPSHOT] -= frames;
    d->until_pause = frames;
    d->summing = 1;
    return NF_FAULT_NONE;
}

static NF_NOINLINE int collect(nf_decoder *d, int32_t when)
{
    const nf_service *s = d->engine->service;
    int fault = wait_for_pause(d);
    for (const nf_service *end = s + d->engine->services; s != end && !fault; s++) fault = s->collect(d, s, when);
    NF_STAGE(NF_STAGE_FILTER);
    return fault ? fault : nf_check_core(d, d->coprocessor);
}

/* Waits until the input queue has room for a frame. `room` counts the words that are known to be free. */
static NF_NOINLINE int wait_for_room(nf_decoder *d)
{
    for (uint32_t polls = d->patience; polls; polls--) {
        d->room = NF_FIELD(NF_REG_READ(d->coprocessor, NF_REG_LEVELS), NF_LEVELS_INPUT_FREE);
        if (d->room >= d->model->channels) return NF_FAULT_NONE;
    }
    return NF_FAULT_TIMEOUT;
}

static NF_NOINLINE int write_frames(nf_decoder *d, const int32_t *counts, uint32_t n)
{
    const uintptr_t base = d->coprocessor;
    const uint32_t channels = d->model->channels;
    do {
        const int32_t *const end = counts + channels;
        if (d->room < channels && wait_for_room(d)) return NF_FAULT_TIMEOUT;
        d->room -= channels;
        do NF_REG_WRITE(base, NF_REG_INPUT, (uint32_t)*counts);
        while (++counts != end);
    } while (--n);
    return NF_FAULT_NONE;
}

int nf_engine_push(nf_decoder *d, const int32_t *frames, uint32_t *taken)
{
    uint32_t n = *taken, until_end;
    int fault;
    if (!NF_LIKELY(d->until_pause) && (fault = resume(d))) return fault;
    if (n > d->until_pause) *taken = n = d->until_pause;
    fault = d->quiet ? write_frames(d, frames, n) : d->filter(d, frames, n);
    d->until_pause -= n;
    if (NF_LIKELY(d->until_pause) || fault) return fault;
    until_end = d->lead_in + d->until_decision - d->unfed - n;
    return until_end > d->engine->early ? NF_FAULT_NONE : collect(d, until_end ? NF_BEFORE_END : NF_AT_END);
}
