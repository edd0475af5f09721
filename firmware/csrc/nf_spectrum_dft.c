/* Selected bins as exact sums. nf_spectrum.h gives the scaling. */
#include "nf_spectrum.h"

/* Folds a frame by the twiddles' symmetries into pairs, which meet the cosine and the sine of the first quarter turn.
 * A pair for the even bins is followed by one for the odd. Returns the pairs' end. */
static int32_t *fold_twice(const int32_t *w, uint32_t half, int32_t *pairs)
{
    const int32_t *low = w + 1, *high = w + half - 1, *next_low = low + half, *next_high = high + half;
    pairs[0] = w[0] + w[half];
    pairs[2] = w[0] - w[half];
    pairs[1] = pairs[3] = 0;
    for (pairs += 4; low < high; pairs += 4) {
        const int32_t a = *low++, b = *next_low++, c = *high--, d = *next_high--;
        NF_TOGETHER(low, high, next_low, next_high); /* Or clang works all four out anew from the count. */
        pairs[0] = (a + b) + (c + d);
        pairs[1] = (a + b) - (c + d);
        pairs[2] = (a - b) - (c - d);
        pairs[3] = (a - b) + (c - d);
    }
    if (low != high) return pairs;
    pairs[0] = pairs[1] = low[0] + low[half];
    pairs[2] = pairs[3] = low[0] - low[half];
    return pairs + 4;
}

/* A frame of odd size folds only into half a turn, and alike for all bins. */
static NF_NOINLINE int32_t *fold_once(const int32_t *w, uint32_t size, int32_t *pairs)
{
    pairs[0] = pairs[2] = w[0];
    pairs[1] = pairs[3] = 0;
    pairs += 4;
    for (const int32_t *low = w + 1, *high = w + size - 1; low < high; low++, high--, pairs += 4) {
        pairs[0] = pairs[2] = *low + *high;
        pairs[1] = pairs[3] = *low - *high;
    }
    return pairs;
}

void nf_dft_bins(const nf_spectrum *s, const nf_bin *bin, const nf_bin *last, int32_t *w, int32_t *parts)
{
    const uint32_t size = s->size, minus_sine = s->minus_sine;
    const int32_t *const pairs = w + size, *const turn = s->cosine + size;
    const int32_t *const end = size % 2 ? fold_once(w, size, w + size) : fold_twice(w, size / 2, w + size);
    for (; bin != last; bin++, parts += 2) {
        const int32_t step = bin->index * (int32_t)sizeof *turn, whole = (int32_t)(size * sizeof *turn);
        int32_t at = -whole; /* In bytes from the end of the turn, so that its sign shows when it wraps. */
        int64_t re = (1u << s->shift) >> 1; /* The half that rounds. A window of 2^15 samples takes a shift of 31. */
        int64_t im = re;
        for (const int32_t *pair = pairs + bin->index % 2 * 2; pair < end; pair += 4) {
            const int32_t *twiddle = (const int32_t *)(const void *)((const char *)turn + at);
            int32_t sum = pair[0], cosine = twiddle[0], difference = pair[1], sine = twiddle[minus_sine];
            NF_TOGETHER(sum, cosine, difference, sine);
            at += step;
            if (!NF_LIKELY(at < 0)) at -= whole;
            re += (int64_t)sum * cosine;
            im += (int64_t)difference * sine;
        }
        parts[0] = nf_low_word(re, s->shift);
        parts[1] = nf_low_word(im, s->shift);
    }
}
