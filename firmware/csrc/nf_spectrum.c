/* Selected bins of a sliding transform. Each frame is transformed once, when its last sample arrives.
 * State: a sum for each output, the counters below, and the frame so far of each lane. */
#include "nf_spectrum.h"
#include "nf_engine.h"

enum {
    FILLED, /* The samples that the next frame has. It is negative in a gap between frames. */
    OLDEST, /* The row of a stream's history that leaves the window next. */
    COUNTERS
};
enum {        /* The same counters with a feature engine. */
    OFF_GRID, /* By how much this window starts after a frame. */
    COLLECTED /* Its sums have been read. */
};
#define PI (1 << 28)

static const int32_t ATAN[22] = {
    67108864, 39616676, 20932363, 10625595, 5333416, 2669308, 1334980, 667531, 333770, 166886, 83443,
    41722, 20861, 10430, 5215, 2608, 1304, 652, 326, 163, 81, 41,
};

/* Turns a bin's two parts into its amplitude, with the CORDIC's gain, and its phase. */
static NF_NOINLINE void cordic(int32_t *bin, unsigned steps)
{
    int32_t re = bin[0], im = bin[1], z = 0;
    const int32_t *angle = ATAN;
    if (re < 0) { /* Half a turn first. */
        z = im >= 0 ? PI : -PI;
        re = -re;
        im = -im;
    }
    if (!re && !im) steps = 0;
    for (unsigned i = 0; i != steps; i++, angle++) {
        const int32_t turn = *angle, x = re >> i, y = im >> i;
        if (im >= 0) {
            re += y;
            im -= x;
            z += turn;
        } else {
            re -= y;
            im += x;
            z -= turn;
        }
    }
    bin[0] = re;
    bin[1] = z;
}

static NF_INLINE int32_t weighed(int32_t eight_x, int32_t tap) { return (nf_high(eight_x, tap) + 1) >> 1; }

/* A frame times the window, rounded. */
static NF_NOINLINE void weigh(const int32_t *x, const int32_t *window, uint32_t size, int32_t *w)
{
    for (const int32_t *end = x + (size & ~3u); x != end; x += 4, window += 4, w += 4) {
        int32_t a = x[0] * 8, b = x[1] * 8, c = x[2] * 8, d = x[3] * 8;
        NF_TOGETHER(a, b, c, d);
        a = weighed(a, window[0]);
        b = weighed(b, window[1]);
        c = weighed(c, window[2]);
        d = weighed(d, window[3]);
        w[0] = a;
        w[1] = b;
        w[2] = c;
        w[3] = d;
    }
    for (size &= 3; size; size--) *w++ = weighed(*x++ * 8, *window++);
}

static NF_NOINLINE int64_t power(const nf_spectrum *s, const int32_t *bin)
{
    return nf_dot(bin, bin, 2) >> s->power_shift;
}

/* In a stream, `past` holds what the frame that now leaves the window once added: a word for an amplitude or a phase,
 * and two, the bin itself, for a power. */
static NF_NOINLINE void add_bins(const nf_spectrum *s, int32_t *value, int64_t *sums, int32_t *past)
{
    for (const nf_bin *bin = s->bin, *end = bin + s->bins; bin != end; bin++, value += 2) {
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
}

/* Transforms each lane's frame, and keeps what the next frame shares with it. */
static NF_NOINLINE void end_frame(nf_decoder *d, const nf_extractor *e, int32_t *counter)
{
    const nf_spectrum *s = (const nf_spectrum *)e->settings;
    const struct nf_stages *stages = d->model->stages;
    const uint32_t size = s->size, row = (uint32_t)counter[OLDEST];
    int32_t *const past = d->hop ? nf_narrows(d, stages->state_end + s->history) + row * s->history_row : NULL;
    int32_t *const parts = nf_narrows(d, stages->scratch), *const w = parts + 2 * s->bins;
    int32_t *frame = counter + COUNTERS;
    for (const uint32_t *first = s->first_bin; first != s->first_bin + s->lanes; first++, frame += size) {
        weigh(frame, s->window, size, w);
        s->transform(s, s->bin + first[0], s->bin + first[1], w, parts + 2 * first[0]);
        if (s->hop < size) nf_copy(frame, frame + s->hop, size - s->hop);
    }
    add_bins(s, parts, nf_wides(d, e->state), past);
    counter[FILLED] = (int32_t)size - (int32_t)s->hop;
    counter[OLDEST] = row + 1 == s->frames ? 0 : (int32_t)row + 1;
}

void nf_spectrum_feed(nf_decoder *d, const nf_extractor *e, uint32_t n)
{
    const nf_spectrum *s = (const nf_spectrum *)e->settings;
    int32_t *counter = nf_narrows(d, e->state + e->outputs);
    NF_STAGE(NF_STAGE_SPECTRUM);
    for (uint32_t done = 0, run; done < n; done += run) {
        const int32_t filled = counter[FILLED];
        run = filled < 0 ? (uint32_t)-filled : s->size - (uint32_t)filled;
        if (run > n - done) run = n - done;
        for (uint32_t l = 0; l < s->lanes && filled >= 0; l++)
            nf_copy(counter + COUNTERS + l * s->size + filled, d->lanes + s->lane[l] * NF_BLOCK + done, run);
        counter[FILLED] = filled + (int32_t)run;
        if (counter[FILLED] == (int32_t)s->size) end_frame(d, e, counter);
    }
}

/* The sums are complete one frame before a window's end, unless a spectrum frame ends with it.
 * The engine's powers are whole multiples of 2^power_shift, where those above are shifted down. */
int nf_collect_spectrum(nf_decoder *d, const nf_service *service, int32_t when)
{
    const nf_extractor *e = service->extractor;
    const nf_spectrum *s = (const nf_spectrum *)e->settings;
    uint32_t *counter = (uint32_t *)nf_narrows(d, e->state + e->outputs);
    uint64_t *sums = (uint64_t *)nf_wides(d, e->state);
    const uint64_t *then;
    int fault;
    if (when >= 0) return nf_collect_sums(d, service, when);
    if (when == NF_AT_END && counter[COLLECTED]) {
        counter[COLLECTED] = 0;
        return NF_FAULT_NONE;
    }
    if (when == NF_BEFORE_END && (d->model->window - s->size + counter[OFF_GRID]) % s->hop == 0) return NF_FAULT_NONE;
    NF_STAGE(NF_STAGE_SPECTRUM);
    counter[COLLECTED] = when == NF_BEFORE_END;
    if (d->hop) counter[OFF_GRID] = (counter[OFF_GRID] + d->hop) % s->hop;
    fault = nf_read_sums(d, service->first_sum, service->sums, sums);
    then = (uint64_t *)nf_wides(d, nf_snapshot(d, e, d->slot));
    for (uint32_t o = 0, n = e->outputs; o < n; o++) sums[o] -= then[o];
    for (const nf_bin *bin = s->bin, *end = bin + s->bins; s->power_shift && bin != end; bin++)
        if (bin->power >= 0) sums[bin->power] >>= s->power_shift;
    return fault;
}

void nf_spectrum_finish(nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    NF_STAGE(NF_STAGE_SPECTRUM);
    nf_hand_over(d, e, raw);
}
