/* Times CMSIS-DSP's kernels and ours on the same samples. benchmarks/cmsis.py reads what it writes: for each kernel,
 * its cycles and then its results. */
#include "arm_math.h"
#include "neurofix_model.h"
#include "nf_fft.h"
#define NF_LANE_WIDTH 24
#include "nf_sections.h"

#define REG(name) (((volatile uint32_t *)SOC_REGISTER_BASE)[SOC_##name])
#define TIMED(call)                         \
    do {                                    \
        const uint32_t since = REG(CYCLES); \
        call;                               \
        cycles += REG(CYCLES) - since;      \
    } while (0)
enum { SECTIONS = 3, SAMPLES = NEUROFIX_TRIAL_FRAMES, FRAME = 64, LONGEST = 1024 };

extern const struct {
    uint32_t post_shift, first_bin, bins;
    q31_t taps[5 * SECTIONS];
    float32_t float_taps[5 * SECTIONS];
    int32_t counts[SAMPLES], words[SAMPLES];
    float32_t floats[SAMPLES];
    int32_t noise[LONGEST], cosine_256[256], cosine_1024[1024];
} soc_input;

static int32_t out[SAMPLES];

static void report(uint32_t cycles, const void *words, uint32_t n)
{
    REG(OUTPUT) = cycles, REG(OUTPUT) = n;
    for (uint32_t i = 0; i < n; i++) REG(OUTPUT) = ((const volatile uint32_t *)words)[i];
}

static void their_q31_filter(void)
{
    static q31_t state[4 * SECTIONS];
    arm_biquad_casd_df1_inst_q31 biquad;
    uint32_t cycles = 0;
    arm_biquad_cascade_df1_init_q31(&biquad, SECTIONS, soc_input.taps, state, (int8_t)soc_input.post_shift);
    TIMED(arm_biquad_cascade_df1_q31(&biquad, soc_input.words, out, SAMPLES));
    report(cycles, out, SAMPLES);
}

static void their_float_filter(void)
{
    static float32_t state[4 * SECTIONS], floats[SAMPLES];
    arm_biquad_casd_df1_inst_f32 biquad;
    uint32_t cycles = 0;
    arm_biquad_cascade_df1_init_f32(&biquad, SECTIONS, soc_input.float_taps, state);
    TIMED(arm_biquad_cascade_df1_f32(&biquad, soc_input.floats, floats, SAMPLES));
    report(cycles, floats, SAMPLES);
}

/* Of the q31 filter's output. Framing and windowing are not timed. */
static void their_spectrum(void)
{
    static q31_t frame[FRAME], bins[2 * FRAME], polar[FRAME];
    const q31_t *band = bins + 2 * soc_input.first_bin;
    arm_rfft_instance_q31 fft;
    uint32_t cycles = 0;
    arm_rfft_init_64_q31(&fft, 0, 1);
    for (uint32_t start = 0; start + FRAME <= SAMPLES; start += FRAME / 2) {
        nf_copy(frame, out + start, FRAME);
        TIMED(arm_rfft_q31(&fft, frame, bins));
        TIMED(arm_cmplx_mag_q31(band, polar, soc_input.bins));
        for (uint32_t b = 0; b < soc_input.bins; b++)
            TIMED(arm_atan2_q31(band[2 * b + 1], band[2 * b], polar + soc_input.bins + b));
    }
    report(cycles, polar, 2 * soc_input.bins);
}

/* Each side gets the same 24-bit samples, in the place where it wants them. */
static void both_ffts(uint32_t size, const int32_t *cosine)
{
    static int32_t frame[LONGEST], bins[2 * LONGEST];
    arm_rfft_instance_q31 fft;
    uint32_t cycles = 0;
    if (size == 256) arm_rfft_init_256_q31(&fft, 0, 1);
    else arm_rfft_init_1024_q31(&fft, 0, 1);
    for (uint32_t i = 0; i < size; i++) frame[i] = soc_input.noise[i] * 256;
    TIMED(arm_rfft_q31(&fft, frame, bins));
    report(cycles, bins, size + 2);
    cycles = 0;
    nf_copy(frame, soc_input.noise, size);
    TIMED(nf_rfft(cosine, size, 24, frame, bins));
    report(cycles, bins, size + 2);
}

static NF_NOINLINE void cascade(const struct nf_stages *s, uint32_t sections, uint32_t *state, uint32_t n)
{
    nf_cascade(s->forms, s->frac_bits, s->sections, sections, state, soc_input.words, out, n);
}

static void our_cascade(void)
{
    static uint32_t state[NF_SECTION_STATE * SECTIONS];
    uint32_t cycles = 0;
    TIMED(cascade(neurofix_model.stages, neurofix_model.stages->lane->sections, state, neurofix_model.window));
    report(cycles, out, SAMPLES);
}

static nf_word memory[NEUROFIX_TRIAL_WORDS];
static nf_decoder d;

static uint32_t block_at(uint32_t at) { return SAMPLES - at < NF_BLOCK ? SAMPLES - at : NF_BLOCK; }

/* This and the next are steps of nf_push, and work in its blocks. */
static void our_lane(void)
{
    uint32_t cycles = 0;
    for (uint32_t at = 0; at < SAMPLES; at += NF_BLOCK, d.started = 1) {
        const uint32_t n = block_at(at);
        TIMED(d.filter(&d, soc_input.counts + at, n));
        nf_copy(out + at, d.lanes, n);
    }
    report(cycles, out, SAMPLES);
}

static void our_spectrum(void)
{
    const nf_extractor *spectrum = neurofix_model.stages->extractor;
    uint32_t cycles = 0;
    for (uint32_t at = 0; at < SAMPLES; at += NF_BLOCK) {
        const uint32_t n = block_at(at);
        nf_copy(d.lanes, out + at, n);
        TIMED(spectrum->feed(&d, spectrum, n));
    }
    TIMED(spectrum->finish(&d, spectrum, d.raw));
    report(cycles, d.raw, 2 * spectrum->outputs);
}

int main(void)
{
    their_q31_filter();
    their_spectrum();
    both_ffts(256, soc_input.cosine_256);
    both_ffts(1024, soc_input.cosine_1024);
    our_cascade();
    if (nf_init(&d, &neurofix_model, NF_TRIAL, memory, NEUROFIX_TRIAL_WORDS)) return 1;
    our_lane();
    our_spectrum();
#ifdef SOC_COPROCESSOR_BASE
    their_float_filter();
    if (nf_attach(&d, SOC_COPROCESSOR_BASE, &neurofix_program)) return 1;
    our_lane();
#endif
    return 0;
}
