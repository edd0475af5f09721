/* The even and the odd samples are the two parts of a complex signal of half the size. That is transformed in steps of
 * radix 4, each of which divides by 4, and then split into the real signal's bins. */
#include "nf_fft.h"

typedef struct {
    int32_t re, im;
} point;

/* x * (c + i s) / 2^32. */
static NF_INLINE point turned(int32_t re, int32_t im, int32_t c, int32_t s)
{
    int32_t a = nf_high(re, c), b = nf_high(im, s), d = nf_high(im, c), e = nf_high(re, -s);
    NF_TOGETHER(a, b, d, e);
    return (point){a - b, d - e};
}

/* Counts upwards with the bits below `limit` in reverse order. */
static NF_INLINE uint32_t next_reversed(uint32_t index, uint32_t limit)
{
    uint32_t bit = limit;
    do bit >>= 1;
    while (!((index ^= bit) & bit) && bit);
    return index;
}

/* Puts the points in bit-reversed order, scaled up to 31 bits. Where their number is no power of 4, it also takes a
 * step of radix 2. Returns the length of the transforms that it leaves, in 32-bit values. */
static uint32_t reorder(const int32_t *samples, uint32_t size, unsigned bits, int32_t *out)
{
    const int32_t *const end = out + size;
    const int32_t gain = 1 << (30 - bits);
    const uint32_t half = size / 2;
    const int in_twos = (size & 0x55555555u) != 0;
    for (uint32_t from = 0; out != end; out += 4, from = next_reversed(from, half / 2)) {
        const int32_t *x = samples + 2 * from;
        const int32_t a = x[0] * gain, b = x[1] * gain, c = x[half] * gain, d = x[half + 1] * gain;
        out[0] = a + (in_twos ? c : a);
        out[1] = b + (in_twos ? d : b);
        out[2] = in_twos ? a - c : 2 * c;
        out[3] = in_twos ? b - d : 2 * d;
    }
    return in_twos ? 4 : 2;
}

/* Joins every four transforms of `span` values into one. A twiddle's sine lies a quarter turn on. */
static NF_NOINLINE void join(const int32_t *cosine, uint32_t size, uint32_t span, int32_t *points)
{
    const uint32_t quarter = size / 4, stride = size / 2 / span;
    for (uint32_t j = 0, turn = 0; j != span; j += 2, turn += stride) {
        const int32_t c1 = cosine[turn], s1 = cosine[turn + quarter];
        const int32_t c2 = cosine[2 * turn], s2 = cosine[2 * turn + quarter];
        const int32_t c3 = cosine[3 * turn], s3 = cosine[3 * turn + quarter];
        for (uint32_t at = j; at < size; at += 4 * span) {
            int32_t *const p = points + at, *const q = p + span, *const r = q + span, *const s = r + span;
            const point b = turned(r[0], r[1], c1, s1), d = turned(s[0], s[1], c3, s3);
            const point odd_sum = {b.re + d.re, b.im + d.im}, odd_difference = {b.re - d.re, b.im - d.im};
            const point a = {p[0] >> 2, p[1] >> 2}, c = turned(q[0], q[1], c2, s2);
            p[0] = a.re + c.re + odd_sum.re;
            p[1] = a.im + c.im + odd_sum.im;
            r[0] = a.re + c.re - odd_sum.re;
            r[1] = a.im + c.im - odd_sum.im;
            q[0] = a.re - c.re + odd_difference.im;
            q[1] = a.im - c.im - odd_difference.re;
            s[0] = a.re - c.re - odd_difference.im;
            s[1] = a.im - c.im + odd_difference.re;
        }
    }
}

/* Bins k and size / 2 - k come from the points of those numbers. */
static void split(const int32_t *cosine, uint32_t size, int32_t *out)
{
    const int32_t *minus_sine = cosine + size / 4, *minus_cosine = cosine + size / 2;
    const int32_t even = out[0], odd = out[1];
    out[0] = even + odd;
    out[size] = even - odd;
    out[1] = out[size + 1] = 0;
    for (int32_t *low = out + 2, *high = out + size - 2; low <= high; low += 2, high -= 2) {
        const point mean = {(low[0] + high[0]) >> 1, (low[1] - high[1]) >> 1};
        const point rest = turned(low[0] - high[0], low[1] + high[1], 2 * *++minus_sine, 2 * *++minus_cosine);
        high[0] = mean.re - rest.re;
        high[1] = rest.im - mean.im;
        low[0] = mean.re + rest.re;
        low[1] = mean.im + rest.im;
    }
}

void nf_rfft(const int32_t *cosine, uint32_t size, unsigned bits, const int32_t *samples, int32_t *out)
{
    for (uint32_t span = reorder(samples, size, bits, out); span < size; span *= 4) join(cosine, size, span, out);
    split(cosine, size, out);
}

void nf_fft_bins(const nf_spectrum *s, const nf_bin *bin, const nf_bin *last, int32_t *w, int32_t *parts)
{
    int32_t *const all = w + s->size;
    nf_rfft(s->cosine, s->size, s->shift, w, all);
    for (; bin != last; bin++) {
        *parts++ = (all[2 * bin->index] + 2) >> 2;
        *parts++ = (all[2 * bin->index + 1] + 2) >> 2;
    }
}
