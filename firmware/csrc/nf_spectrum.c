/* Selected bins of a sliding DFT. Each frame is transformed once, when its last sample arrives.
 * State: a sum for each output, the counters below, and a ring of one frame for each lane. */
#include "nf_stages.h"

enum { POSITION, FED, BEGUN, OLDEST, COUNTERS };
#define PI (1 << 28)

static const int32_t ATAN[22] = {
    67108864, 39616676, 20932363, 10625595, 5333416, 2669308, 1334980, 667531, 333770, 166886, 83443,
    41722, 20861, 10430, 5215, 2608, 1304, 652, 326, 163, 81, 41,
};

/* Returns the amplitude, with the CORDIC's gain. */
static int32_t cordic(int32_t re, int32_t im, unsigned steps, int32_t *phase)
{
    int32_t z = 0;
    if (re < 0) z = im >= 0 ? PI : -PI, re = -re, im = -im;
    if (!re && !im) steps = 0;
    for (unsigned i = 0; i < steps; i++) {
        const int32_t sign = im >> 31, x = re >> i, y = im >> i;
        re += (y ^ sign) - sign;
        im -= (x ^ sign) - sign;
        z += (ATAN[i] ^ sign) - sign;
    }
    *phase = z;
    return re;
}

/* Windows a frame, and folds it into its even part (first half) and its odd part (second half, mirrored). */
static void fold(const nf_spectrum *s, const int32_t *ring, uint32_t oldest, int32_t *w)
{
    const unsigned bits = s->frac_bits;
    for (uint32_t i = 0; i < s->size; i++) {
        const int64_t product = (int64_t)ring[oldest] * s->window[i] + (1 << (bits - 1));
        w[i] = (int32_t)((uint32_t)product >> bits | (uint32_t)(product >> 32) << (32 - bits));
        if (++oldest == s->size) oldest = 0;
    }
    for (int32_t *low = w + 1, *high = w + s->size - 1; low < high; low++, high--) {
        const int32_t a = *low, b = *high;
        *low = a + b, *high = b - a;
    }
}

/* A stream's `history` holds what the frame that now leaves the window once added. */
static void add(int64_t *sums, int64_t *history, int16_t output, int64_t value)
{
    if (output < 0) return;
    sums[output] += value;
    if (history) sums[output] -= history[output], history[output] = value;
}

static void transform(nf_decoder *d, const nf_extractor *e, int32_t *counter)
{
    const nf_spectrum *s = (const nf_spectrum *)e->settings;
    const uint32_t size = s->size, row = (uint32_t)counter[OLDEST];
    int64_t *sums = nf_wides(d, e->state);
    int64_t *history = d->hop ? nf_wides(d, d->model->stages->state_end + s->history + row * e->outputs) : NULL;
    int32_t *w = nf_narrows(d, d->model->stages->scratch);
    for (const nf_bin *bin = s->bin; bin < s->bin + s->bins; bin++) {
        int64_t re, im = 0;
        uint32_t turn = bin->index;
        const int32_t *low = w + 1, *high = w + size - 1;
        int32_t x, y, phase;
        if (bin == s->bin || bin->buffer != bin[-1].buffer)
            fold(s, counter + COUNTERS + bin->buffer * size, (uint32_t)counter[POSITION], w);
        re = (int64_t)w[0] * s->cosine[0];
        for (; low < high; low++, high--) {
            re += (int64_t)*low * s->cosine[turn];
            im += (int64_t)*high * s->sine[turn];
            turn += bin->index;
            if (turn >= size) turn -= size;
        }
        if (low == high) re += (int64_t)*low * s->cosine[turn];
        x = (int32_t)nf_round(re, s->shift), y = (int32_t)nf_round(im, s->shift);
        if (bin->power >= 0) add(sums, history, bin->power, ((int64_t)x * x + (int64_t)y * y) >> s->power_shift);
        if (bin->amplitude >= 0 || bin->phase >= 0) {
            add(sums, history, bin->amplitude, cordic(x, y, s->frac_bits, &phase));
            add(sums, history, bin->phase, phase);
        }
    }
    counter[OLDEST] = row + 1 == s->frames ? 0 : (int32_t)row + 1;
}

void nf_spectrum_feed(nf_decoder *d, const nf_extractor *e, uint32_t n)
{
    const nf_spectrum *s = (const nf_spectrum *)e->settings;
    int32_t *counter = nf_narrows(d, e->state + e->outputs);
    NF_STAGE(NF_STAGE_SPECTRUM);
    for (uint32_t done = 0, run; done < n; done += run) {
        const uint32_t position = (uint32_t)counter[POSITION];
        const uint32_t until_frame = (counter[BEGUN] ? s->hop : s->size) - (uint32_t)counter[FED];
        run = n - done;
        if (run > until_frame) run = until_frame;
        if (run > s->size - position) run = s->size - position;
        for (uint32_t l = 0; l < s->lanes; l++)
            nf_copy(counter + COUNTERS + l * s->size + position, d->lanes + s->lane[l] * NF_BLOCK + done, run);
        counter[POSITION] = position + run == s->size ? 0 : (int32_t)(position + run);
        counter[FED] += (int32_t)run;
        if (run == until_frame) {
            counter[BEGUN] = 1, counter[FED] = 0;
            transform(d, e, counter);
        }
    }
}

void nf_spectrum_finish(nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    const volatile int64_t *sums = nf_wides(d, e->state);
    NF_STAGE(NF_STAGE_SPECTRUM);
    for (uint32_t i = 0; i < e->outputs; i++) raw[i] = sums[i];
}
