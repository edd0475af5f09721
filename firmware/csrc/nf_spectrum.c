/* Selected bins of a sliding DFT. Each frame is transformed once, when its last sample arrives.
 * State: a sum for each output, the counters below, and a ring of one frame for each lane. */
#include "nf_spectrum.h"
#include "nf_engine.h"

enum {
    POSITION, /* Where the next sample goes in the rings. */
    FED,      /* Samples since the last frame. */
    BEGUN,    /* The first frame is done. */
    OLDEST,   /* The row of a stream's history that leaves the window next. */
    COUNTERS
};
#define PI (1 << 28)

static const int32_t ATAN[22] = {
    67108864, 39616676, 20932363, 10625595, 5333416, 2669308, 1334980, 667531, 333770, 166886, 83443,
    41722, 20861, 10430, 5215, 2608, 1304, 652, 326, 163, 81, 41,
};

/* Turns a bin's two parts into its amplitude, with the CORDIC's gain, and its phase. */
static void cordic(int32_t *bin, unsigned steps)
{
    int32_t re = bin[0], im = bin[1], z = 0;
    if (re < 0) { /* Half a turn first. */
        z = im >= 0 ? PI : -PI;
        re = -re;
        im = -im;
    }
    if (!re && !im) steps = 0;
    for (unsigned i = 0; i < steps; i++) {
        const int32_t sign = im >> 31; /* (v ^ sign) - sign is v with the sign of im. */
        const int32_t x = re >> i;
        const int32_t y = im >> i;
        re += (y ^ sign) - sign;
        im -= (x ^ sign) - sign;
        z += (ATAN[i] ^ sign) - sign;
    }
    bin[0] = re;
    bin[1] = z;
}

/* Unrolls a ring into `w`, times the window and rounded. */
static NF_NOINLINE void weigh(const nf_spectrum *s, const int32_t *ring, uint32_t oldest, int32_t *w)
{
    const uint32_t size = s->size;
    const int32_t *window = s->window;
    for (uint32_t i = 0; i < size; i++) {
        w[i] = (nf_high(ring[oldest] * 8, window[i]) + 1) >> 1;
        if (!NF_LIKELY(++oldest < size)) oldest = 0;
    }
}

/* Folds a frame by the twiddles' symmetries into pairs, which meet the cosine and the sine of the first quarter turn.
 * `sign` is -1 for the odd bins. A frame of odd size folds only once, into half a turn. Returns the pairs' end. */
static NF_NOINLINE int32_t *fold(const int32_t *w, uint32_t size, int32_t sign, int32_t *pair)
{
    const uint32_t half = size % 2 ? 0 : size / 2;
    const uint32_t span = size - half;
    const int32_t opposite = half ? sign : 0;
    const int32_t mirrored = half ? sign : 1;
    const int32_t *low = w + 1, *high = w + span - 1;
    pair[0] = w[0] + opposite * w[half];
    pair[1] = 0;
    for (pair += 2; low < high; low++, high--, pair += 2) {
        const int32_t a = *low + opposite * low[half];
        const int32_t b = mirrored * *high + (opposite & 1) * high[half];
        pair[0] = a + b;
        pair[1] = a - b;
    }
    if (low == high) {
        pair[0] = pair[1] = *low + opposite * low[half];
        pair += 2;
    }
    return pair;
}

/* The real and the imaginary part of bin `index`, from the folded pairs. */
static NF_NOINLINE void correlate(const nf_spectrum *s, uint32_t index, const int32_t *pair, const int32_t *end,
                                  int32_t *out)
{
    const int32_t *cosine = s->cosine, *minus_sine = s->minus_sine;
    const uint32_t turn = s->size;
    int64_t re = (1u << s->shift) >> 1; /* The half that rounds. A window of 2^15 samples takes a shift of 31. */
    int64_t im = re;
    for (uint32_t at = 0; pair < end; pair += 2) {
        re += (int64_t)pair[0] * cosine[at];
        im += (int64_t)pair[1] * minus_sine[at];
        at += index;
        if (at >= turn) at -= turn;
    }
    out[0] = nf_low_word(re, s->shift);
    out[1] = nf_low_word(im, s->shift);
}

static NF_NOINLINE int64_t power(const nf_spectrum *s, const int32_t *bin)
{
    return nf_dot(bin, bin, 2) >> s->power_shift;
}

/* In a stream, `past` holds what the frame that now leaves the window once added: a word for an amplitude or a phase,
 * and two, the bin itself, for a power. */
static NF_NOINLINE void transform(nf_decoder *d, const nf_extractor *e, int32_t *counter)
{
    const nf_spectrum *s = (const nf_spectrum *)e->settings;
    const struct nf_stages *stages = d->model->stages;
    const uint32_t size = s->size, row = (uint32_t)counter[OLDEST];
    int64_t *sums = nf_wides(d, e->state);
    int32_t *past = d->hop ? nf_narrows(d, stages->state_end + s->history) + row * s->history_row : NULL;
    int32_t *w = nf_narrows(d, stages->scratch);
    int32_t *end = NULL;
    for (const nf_bin *bin = s->bin; bin < s->bin + s->bins; bin++) {
        const int new_lane = bin == s->bin || bin->buffer != bin[-1].buffer;
        int32_t value[2];
        if (new_lane) weigh(s, counter + COUNTERS + bin->buffer * size, (uint32_t)counter[POSITION], w);
        if (new_lane || (bin->index ^ bin[-1].index) & 1) end = fold(w, size, bin->index & 1 ? -1 : 1, w + size);
        correlate(s, bin->index, w + size, end, value);
        if (bin->power >= 0) {
            sums[bin->power] += power(s, value);
            if (past) {
                sums[bin->power] -= power(s, past);
                *past++ = value[0];
                *past++ = value[1];
            }
        }
        if (bin->polar[0] >= 0 || bin->polar[1] >= 0) cordic(value, s->frac_bits);
        for (int i = 0; i < 2; i++) {
            if (bin->polar[i] < 0) continue;
            sums[bin->polar[i]] += value[i];
            if (past) {
                sums[bin->polar[i]] -= *past;
                *past++ = value[i];
            }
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
            counter[BEGUN] = 1;
            counter[FED] = 0;
            transform(d, e, counter);
        }
    }
}

/* The engine's powers are whole multiples of 2^power_shift, where those above are shifted down. */
int nf_collect_spectrum(nf_decoder *d, const nf_service *service, int32_t when)
{
    const nf_extractor *e = service->extractor;
    const nf_spectrum *s = (const nf_spectrum *)e->settings;
    const int fault = nf_collect_sums(d, service, when);
    if (when == NF_AT_END) {
        uint64_t *sums = (uint64_t *)nf_wides(d, e->state);
        const uint64_t *then = (uint64_t *)nf_wides(d, nf_snapshot(d, e, d->slot));
        NF_STAGE(NF_STAGE_SPECTRUM);
        for (uint32_t o = 0, n = e->outputs; o < n; o++) sums[o] -= then[o];
        for (const nf_bin *bin = s->bin, *end = bin + s->bins; s->power_shift && bin != end; bin++)
            if (bin->power >= 0) sums[bin->power] >>= s->power_shift;
    }
    return fault;
}

void nf_spectrum_finish(nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    NF_STAGE(NF_STAGE_SPECTRUM);
    nf_hand_over(d, e, raw);
}
