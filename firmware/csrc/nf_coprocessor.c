/* The co-processor's driver: the same lanes as nf_lanes.h, computed in hardware.
 * Every wait is bounded by a number of polls. A poll takes at least one of the core's cycles, whatever the clocks. */
#include "nf_engine.h"

static inline uint32_t samples_ready(uintptr_t base)
{
    return NF_FIELD(NF_REG_READ(base, NF_REG_LEVELS), NF_LEVELS_OUTPUT_READY);
}

static inline int32_t read_sample(uintptr_t base) { return (int32_t)NF_REG_READ(base, NF_REG_OUTPUT); }

static inline int is_core(uintptr_t base)
{
    return NF_FIELD(NF_REG_READ(base, NF_REG_ID), NF_ID_MAGIC) == NF_CORE_MAGIC;
}

/* The flags are sticky, so a core that is sound now was sound while it gave the samples. One without a clock repeats
 * its last word, which the ID shows. */
NF_NOINLINE int nf_check_core(nf_decoder *d, uintptr_t base)
{
    const uint32_t watched = NF_STATUS_LOADED_MASK | NF_STATUS_OVERRUN_MASK | NF_STATUS_MISUSE_MASK;
    const uint32_t input = NF_REG_READ(base, NF_REG_INPUT_SATURATIONS);
    const uint32_t lanes = NF_REG_READ(base, NF_REG_LANE_SATURATIONS);
    const uint32_t status = NF_REG_READ(base, NF_REG_STATUS);
    d->saturations[NF_SITE_INPUT] = input;
    d->saturations[NF_SITE_LANES] = lanes;
    return (status & watched) == NF_STATUS_LOADED_MASK && is_core(base) ? NF_FAULT_NONE : NF_FAULT_STATUS;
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
static NF_NOINLINE int read_frame(nf_decoder *d)
{
    const uintptr_t base = d->coprocessor;
    int32_t *out = d->lanes;
    int32_t *single = nf_narrows(d, d->model->stages->single);
    int32_t *const end = single + d->model->lanes;
    for (uint32_t polls = d->patience; single < end; polls--) {
        if (!NF_LIKELY(polls)) return NF_FAULT_TIMEOUT;
        for (uint32_t ready = samples_ready(base); ready && single < end; ready--, out += NF_BLOCK)
            *single++ = *out = read_sample(base);
    }
    return nf_check_core(d, base);
}

/* A lone lane takes the core so few cycles that only this plainer loop keeps up with it. Four divides `n`. */
static NF_NOINLINE int read_lane(nf_decoder *d, uint32_t n)
{
    const uintptr_t base = d->coprocessor;
    uint32_t polls = d->patience, ready = 0, status;
    int32_t *out = d->lanes;
    int32_t *const last_pair = out + n - 2;
    do {
        while (ready < 2) {
            ready = samples_ready(base);
            if (!NF_LIKELY(--polls)) return NF_FAULT_TIMEOUT;
        }
        out[0] = read_sample(base);
        out[1] = read_sample(base);
        ready -= 2;
    } while ((out += 2) < last_pair);
    d->saturations[NF_SITE_INPUT] = NF_REG_READ(base, NF_REG_INPUT_SATURATIONS);
    /* The wait for the last pair checks the status too. A core that fails after it gives a last sample of -1, 0 or
     * 1. */
    while ((status = NF_REG_READ(base, NF_REG_STATUS)) & NF_STATUS_BUSY_MASK)
        if (!NF_LIKELY(--polls)) return NF_FAULT_TIMEOUT;
    out[0] = read_sample(base);
    out[1] = read_sample(base);
    d->saturations[NF_SITE_LANES] = NF_REG_READ(base, NF_REG_LANE_SATURATIONS);
    return NF_LIKELY(status == NF_STATUS_LOADED_MASK && (uint32_t)out[1] + 1 > 2) ? NF_FAULT_NONE
                                                                                  : nf_check_core(d, base);
}

/* Of the `n` frames, `run` have been written. */
static NF_NOINLINE int read_block(nf_decoder *d, const int32_t *frames, uint32_t n, uint32_t run)
{
    const uintptr_t base = d->coprocessor;
    const uint32_t lanes = d->model->lanes;
    uint32_t polls = d->patience;
    int32_t *out = d->lanes;
    uint32_t ready = 0;
    for (;;) {
        for (const int32_t *end = out + run; out < end; out++, ready -= lanes) {
            uint32_t l = 0;
            while (ready < lanes) {
                ready = samples_ready(base);
                if (!NF_LIKELY(--polls)) return NF_FAULT_TIMEOUT;
            }
            do out[l * NF_BLOCK] = read_sample(base);
            while (++l < lanes);
        }
        n -= run;
        if (!n) break;
        frames += run * d->model->channels;
        run = write_frames(d, frames, n);
    }
    return nf_check_core(d, base);
}

static int filter(nf_decoder *d, const int32_t *frames, uint32_t n)
{
    uint32_t run;
    if (!NF_LIKELY(d->started) && !d->engine) NF_REG_WRITE(d->coprocessor, NF_REG_COMMAND, NF_COMMAND_CLEAR_MASK);
    run = write_frames(d, frames, n);
    if (n == 1) return read_frame(d);
    if (d->model->lanes == 1 && run == n && n % 4 == 0) return read_lane(d, n);
    return read_block(d, frames, n, run);
}

/* zlib's CRC-32 of the words, each with its low byte first. */
static uint32_t crc(const uint32_t *word, const uint32_t *end)
{
    uint32_t sum = UINT32_MAX;
    for (; word != end; word++) {
        sum ^= *word;
        for (uint32_t bit = 1; bit; bit <<= 1) sum = sum >> 1 ^ (sum & 1 ? 0xEDB88320u : 0);
    }
    return ~sum;
}

int nf_attach(nf_decoder *d, uintptr_t base, const nf_program *program)
{
    const uint32_t length = program->length;
    const uint32_t *word = program->words;
    const uint32_t *const end = word + length;
    const struct nf_engine *engine = d->model->stages->engine;
    nf_reset(d);
    d->filter = d->model->stages->software;
    d->engine = NULL;
    if (crc(word, end) != d->model->stages->program_crc || !is_core(base)) return -1;
    NF_REG_WRITE(base, NF_REG_CONTROL, 0);
    NF_REG_WRITE(base, NF_REG_COMMAND, NF_COMMAND_LOAD_MASK);
    for (; word != end; word++) NF_REG_WRITE(base, NF_REG_PROGRAM, *word);
    if (!NF_FIELD(NF_REG_READ(base, NF_REG_STATUS), NF_STATUS_LOADED)) return -1;
    d->queued_frames = NF_FIELD(NF_REG_READ(base, NF_REG_DEPTHS), NF_DEPTHS_INPUT) / d->model->channels;
    if (!d->queued_frames) return -1;
    /* A frame takes a cycle for every two words of the program, and fewer than 16 more to pass through the queues. */
    d->patience = NF_BLOCK * (length + 32);
    d->coprocessor = base;
    d->filter = filter;
    if (engine && engine->load(d)) {
        d->engine = engine;
        d->patience += engine->patience;
    }
    d->fault = NF_FAULT_NONE;
    return 0;
}
