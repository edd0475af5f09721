/* Runs an export on the reference SoC: trials from RAM in blocks, a stream from RAM as the export's own main loop
 * pushes it, and a live stream from the sample source's interrupt.
 * It uses the C API of the export's version alone. sim/soc_check.py reads what it writes. */
#include MODEL_HEADER

#define REG(name) (((volatile uint32_t *)SOC_REGISTER_BASE)[SOC_##name])
/* A driver that falls back to software gives the right bits, but not from the co-processor. */
#if EXPORT_VERSION >= 2
#define FAULT decoder.fault
#else
#define FAULT 0
#endif
enum { QUEUE_FRAMES = 64, FREE_WORDS = (7 << 19) / sizeof(nf_word) };

extern const struct {
    uint32_t trials, looped_frames, stream_frames, period_cycles, adapt_rate;
    int32_t frames[];
} soc_input;
extern nf_word soc_free[];

static nf_decoder decoder;
static nf_queue queue;
static int32_t *arriving, *taken;

static void put_wide(const int64_t *values, uint32_t n)
{
    for (; n; n--, values++) REG(OUTPUT) = (uint32_t)*values, REG(OUTPUT) = (uint32_t)(*values >> 32);
}

/* Writes the size of the decoder's state, or 0 if it cannot start. */
static int start(uint32_t hop, size_t words, int decisions_only)
{
    const int fits = words <= FREE_WORDS || (hop != NF_TRIAL && !soc_input.stream_frames);
    int failed = !fits || nf_init(&decoder, &MODEL, hop, soc_free, words);
#if BENCH_COPROCESSOR
    failed = failed || nf_attach(&decoder, SOC_COPROCESSOR_BASE, &PROGRAM);
#endif
#if EXPORT_VERSION >= 3
    if (!failed) nf_decisions_only(&decoder, decisions_only);
#endif
    REG(OUTPUT) = failed ? 0 : sizeof decoder + words * sizeof(nf_word);
    return failed;
}

static __attribute__((noinline)) void record(uint32_t n, uint32_t since, uint32_t until, uint32_t lanes)
{
    REG(OUTPUT) = n, REG(OUTPUT) = decoder.ready, REG(OUTPUT) = since, REG(OUTPUT) = until;
    for (uint32_t lane = 0; lane < lanes; lane++)
        for (uint32_t i = 0; i < n; i++) REG(OUTPUT) = decoder.lanes[lane * NF_BLOCK + i];
    if (decoder.ready) {
        put_wide(decoder.raw, MODEL.raw_values);
        put_wide(decoder.scores, MODEL.scores);
        for (uint32_t i = 0; i < MODEL.features; i++) REG(OUTPUT) = decoder.features[i];
        REG(OUTPUT) = decoder.decision;
        for (uint32_t i = 0; i < NF_SITES; i++) REG(OUTPUT) = decoder.saturations[i];
    }
}

/* One timed push. Its record is written once the timer has been read. */
static __attribute__((noinline)) uint32_t push(const int32_t *frames, uint32_t available, uint32_t since)
{
    const uint32_t n = nf_push(&decoder, frames, available);
    record(n, since, REG(CYCLES), MODEL.lanes);
    return n;
}

void on_interrupt(void)
{
    while (REG(LEVEL) >= queue.channels) {
        for (uint32_t i = 0; i < queue.channels; i++) arriving[i] = REG(SAMPLE);
        nf_queue_put(&queue, arriving);
    }
}

static void run_trials(void)
{
    const uint32_t length = MACRO(TRIAL_FRAMES);
    const int32_t *frames = soc_input.frames;
    for (uint32_t trial = 0; trial < soc_input.trials; trial++)
        for (uint32_t left = length, n = 1; left && n; left -= n, frames += n * MACRO(CHANNELS))
            n = push(frames, left > 1 ? left - 1 : 1, REG(CYCLES)); /* The last frame alone gives the response. */
    REG(OUTPUT) = 0;
}

/* Nothing is written between two decisions, as that would give a co-processor time that is not counted. */
static void run_main_loop(void)
{
    const int32_t *frame = soc_input.frames + soc_input.trials * MACRO(TRIAL_FRAMES) * MACRO(CHANNELS);
    uint32_t since = REG(CYCLES);
    for (uint32_t left = soc_input.looped_frames; left; left--, frame += MACRO(CHANNELS)) {
        if (!nf_push(&decoder, frame, 1) || !decoder.ready) continue;
        record(1, since, REG(CYCLES), 0);
        since = REG(CYCLES);
    }
    REG(OUTPUT) = 0;
}

static void run_stream(void)
{
    decoder.adapt_rate = soc_input.adapt_rate;
    queue.channels = MACRO(CHANNELS), queue.capacity = QUEUE_FRAMES;
    arriving = (int32_t *)(soc_free + FREE_WORDS), taken = arriving + queue.channels;
    queue.frames = taken + queue.channels;
    REG(CHANNELS) = queue.channels, REG(PERIOD) = soc_input.period_cycles, REG(FRAMES) = soc_input.stream_frames;
    for (uint32_t done = 0; done + queue.overruns + REG(OVERRUNS) < soc_input.stream_frames; done++) {
        const uint32_t since = REG(CYCLES);
        if (queue.head == queue.tail) REG(SKIP) = 0;
        while (queue.head == queue.tail) {}
        if (!nf_queue_take(&queue, taken, 1) || !push(taken, 1, since)) break;
    }
    REG(OUTPUT) = 0;
    REG(OUTPUT) = queue.overruns + REG(OVERRUNS);
}

int main(void)
{
    int fault;
    if (start(NF_TRIAL, MACRO(TRIAL_WORDS), 0)) return 1;
    run_trials();
    fault = FAULT;
    if (start(MACRO(HOP), MACRO(STREAM_WORDS)(MACRO(HOP)), 1)) return 1;
    run_main_loop();
    fault = fault ? fault : FAULT;
    if (start(MACRO(HOP), MACRO(STREAM_WORDS)(MACRO(HOP)), 0)) return 1;
    run_stream();
    REG(OUTPUT) = fault ? fault : FAULT;
    return 0;
}
