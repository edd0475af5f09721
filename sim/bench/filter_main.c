/* Runs a filter's export through its own header, on this computer or on the reference SoC. sim/filter_firmware.py gives
 * it the numbers of cases and frames and then the counts, and reads what it writes. */
#include FILTER_HEADER

#ifdef SOC_REGISTER_BASE
#define REG(name) (((volatile uint32_t *)SOC_REGISTER_BASE)[SOC_##name])
#define PUT(word) (REG(OUTPUT) = (uint32_t)(word))
#define CYCLES REG(CYCLES)
#else
#include <stdio.h>
#include <stdlib.h>
#define PUT(word) printf("%lu\n", (unsigned long)(uint32_t)(word))
#define CYCLES 0u
#endif
#if BENCH_COPROCESSOR
#include "neurofix_regs.h"
#endif

static FILTER(state) state;

/* The first case is one timed call. The others come in pieces of many sizes, and every other one is filtered in place. */
static int run_case(uint32_t number, int32_t *counts, int32_t *room, uint32_t frames)
{
    int32_t *const samples = number & 1 ? counts : room;
    uint32_t since;
#if BENCH_COPROCESSOR
    if (FILTER(attach)(SOC_COPROCESSOR_BASE)) return 1;
#else
    FILTER(reset)(&state);
#endif
    since = CYCLES;
    for (uint32_t done = 0, size = 0, n; done < frames; done += n) {
        const uint32_t at = done * MACRO(CHANNELS);
        size = (size + 11) % 71;
        n = number && size < frames - done ? size : frames - done;
#if BENCH_COPROCESSOR
        if (FILTER(run_on)(SOC_COPROCESSOR_BASE, counts + at, samples + at, n)) return 1;
#else
        FILTER(run)(&state, counts + at, samples + at, n);
#endif
    }
    PUT(CYCLES - since);
#if BENCH_COPROCESSOR
    state.input_saturations = NF_REG_READ(SOC_COPROCESSOR_BASE, NF_REG_INPUT_SATURATIONS);
    state.output_saturations = NF_REG_READ(SOC_COPROCESSOR_BASE, NF_REG_LANE_SATURATIONS);
#endif
    PUT(state.input_saturations);
    PUT(state.output_saturations);
    for (uint32_t i = 0; i < frames * MACRO(CHANNELS); i++) PUT(samples[i]);
    return 0;
}

static int run_cases(int32_t *words, int32_t *room)
{
    const uint32_t cases = (uint32_t)words[0], frames = (uint32_t)words[1];
    PUT(MACRO(CHANNELS));
    PUT(MACRO(INPUT_BITS));
    PUT(MACRO(OUTPUT_BITS));
    PUT(MACRO(FRAC_BITS));
    PUT(sizeof state);
    for (uint32_t n = 0; n < cases; n++)
        if (run_case(n, words + 2 + n * frames * MACRO(CHANNELS), room, frames)) return 1;
    return 0;
}

#ifdef SOC_REGISTER_BASE
extern int32_t soc_input[], soc_free[];

int main(void) { return run_cases(soc_input, soc_free); }
#else
/* The arguments are the file, and how many words it has. */
int main(int argc, char **argv)
{
    const size_t size = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;
    int32_t *words = calloc(2 * size, sizeof *words);
    FILE *file = size ? fopen(argv[1], "rb") : NULL;
    return !words || !file || fread(words, sizeof *words, size, file) != size || run_cases(words, words + size);
}
#endif
