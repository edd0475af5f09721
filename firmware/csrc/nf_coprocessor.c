/* The co-processor's driver: the same lanes as nf_filter, computed in hardware. */
#include "neurofix_regs.h"
#include "nf_stages.h"

static inline uint32_t samples_ready(uintptr_t base)
{
    return NF_FIELD(NF_REG_READ(base, NF_REG_LEVELS), NF_LEVELS_OUTPUT_READY);
}

static inline int32_t read_sample(uintptr_t base) { return (int32_t)NF_REG_READ(base, NF_REG_OUTPUT); }

static inline void read_saturations(nf_decoder *d, uintptr_t base)
{
    const uint32_t input = NF_REG_READ(base, NF_REG_INPUT_SATURATIONS);
    const uint32_t lanes = NF_REG_READ(base, NF_REG_LANE_SATURATIONS);
    d->saturations[NF_SITE_INPUT] = input, d->saturations[NF_SITE_LANES] = lanes;
}

/* Writes up to `n` frames into the empty input queue, and returns how many. The core starts on the first at once. */
static inline uint32_t write_frames(const nf_decoder *d, const int32_t *counts, uint32_t n)
{
    const uintptr_t base = d->coprocessor;
    const int32_t *last;
    NF_REG_WRITE(base, NF_REG_INPUT, (uint32_t)counts[0]);
    if (n > d->queued_frames) n = d->queued_frames;
    last = counts + n * d->model->channels - 1;
    for (counts++; counts < last; counts += 2) { /* Two at a time, so that no write waits for its load. */
        const uint32_t a = (uint32_t)counts[0], b = (uint32_t)counts[1];
        NF_REG_WRITE(base, NF_REG_INPUT, a);
        NF_REG_WRITE(base, NF_REG_INPUT, b);
    }
    if (counts == last) NF_REG_WRITE(base, NF_REG_INPUT, (uint32_t)*counts);
    return n;
}

/* Reads each lane while the core works on the next. */
static NF_NOINLINE void read_frame(nf_decoder *d)
{
    const uintptr_t base = d->coprocessor;
    int32_t *out = d->lanes, *single = nf_narrows(d, d->model->stages->single), *const end = single + d->model->lanes;
    while (single < end)
        for (uint32_t ready = samples_ready(base); ready && single < end; ready--, out += NF_BLOCK)
            *single++ = *out = read_sample(base);
    read_saturations(d, base);
}

/* A lone lane takes the core so few cycles that only this plainer loop keeps up with it. `n` is 2 or more. */
static NF_NOINLINE void read_lane(nf_decoder *d, uint32_t n)
{
    const uintptr_t base = d->coprocessor;
    int32_t *out = d->lanes, *const end = out + n;
    while (out < end - 2) {
        while (samples_ready(base) < 2) {}
        out[0] = read_sample(base), out[1] = read_sample(base);
        out += 2;
    }
    do {
        while (!samples_ready(base)) {}
        *out = read_sample(base);
    } while (++out < end);
    read_saturations(d, base);
}

/* Of the `n` frames, `run` have been written. */
static NF_NOINLINE void read_block(nf_decoder *d, const int32_t *frames, uint32_t n, uint32_t run)
{
    const uintptr_t base = d->coprocessor;
    const uint32_t lanes = d->model->lanes;
    int32_t *out = d->lanes;
    for (uint32_t ready = 0;; run = write_frames(d, frames += run * d->model->channels, n)) {
        for (const int32_t *end = out + run; out < end; out++, ready -= lanes) {
            uint32_t l = 0;
            while (ready < lanes) ready = samples_ready(base);
            do out[l * NF_BLOCK] = read_sample(base);
            while (++l < lanes);
        }
        if (!(n -= run)) break;
    }
    read_saturations(d, base);
}

static void filter(nf_decoder *d, const int32_t *frames, uint32_t n)
{
    uint32_t run;
    if (!NF_LIKELY(d->started)) NF_REG_WRITE(d->coprocessor, NF_REG_COMMAND, NF_COMMAND_CLEAR_MASK);
    run = write_frames(d, frames, n);
    if (n == 1) read_frame(d);
    else if (d->model->lanes == 1 && run == n) read_lane(d, n);
    else read_block(d, frames, n, run);
}

int nf_attach(nf_decoder *d, uintptr_t base, const nf_program *program)
{
    nf_reset(d);
    d->filter = nf_filter;
    if (NF_FIELD(NF_REG_READ(base, NF_REG_ID), NF_ID_MAGIC) != NF_CORE_MAGIC) return -1;
    NF_REG_WRITE(base, NF_REG_CONTROL, 0);
    NF_REG_WRITE(base, NF_REG_COMMAND, NF_COMMAND_LOAD_MASK);
    for (uint32_t i = 0; i < program->length; i++) NF_REG_WRITE(base, NF_REG_PROGRAM, program->words[i]);
    if (!NF_FIELD(NF_REG_READ(base, NF_REG_STATUS), NF_STATUS_LOADED)) return -1;
    d->queued_frames = NF_FIELD(NF_REG_READ(base, NF_REG_DEPTHS), NF_DEPTHS_INPUT) / d->model->channels;
    d->coprocessor = base;
    d->filter = filter;
    return 0;
}
