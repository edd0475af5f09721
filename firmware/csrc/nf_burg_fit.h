/* Burg's recursion on exact lag sums and the samples at the two ends. nf_burg.h gives the scaling.
 * A model's file calls nf_burg_fit with its own order, which so becomes part of the code. */
#ifndef NF_BURG_FIT_H
#define NF_BURG_FIT_H

#include "nf_math.h"

#define NF_BURG_MAX_ORDER 12

/* How far a value of 0 or more can be shifted left before it turns negative. It starts from a guess, as one order's
 * denominator is seldom far below that of the order before. */
static NF_INLINE unsigned nf_headroom(int64_t value, unsigned guess)
{
    uint32_t word = (uint32_t)(value >> 32);
    if (!NF_LIKELY(guess < 31 && word && !(word >> (31 - guess)))) return 63 - nf_length(value | 1);
    for (word <<= guess; word < 1u << 30; word <<= 1) guess++;
    return guess;
}

/* -num / den with 30 fraction bits, limited to +-1, by long division in two digits.
 * `*shift` is the last denominator's headroom. */
static NF_INLINE int32_t nf_reflection(int64_t num, int64_t den, unsigned *shift)
{
    const int64_t size = num < 0 ? -num : num;
    uint32_t quotient = 1u << 30;
    if (den <= 0) return 0;
    if (size < den) {
        const unsigned up = *shift = nf_headroom(den, *shift);
        const uint32_t divisor = (uint32_t)((den << up) >> 32);
        uint32_t rest = (uint32_t)((size << up) >> 32);
        quotient = 0;
        for (int i = 0; i < 2; i++) {
            uint32_t digit = rest / ((divisor >> 15) + 1); /* The divisor has 31 bits, so this is at most 1 too low. */
            rest = (rest << 15) - digit * divisor;
            if (rest >= divisor) {
                rest -= divisor;
                digit++;
            }
            quotient = (quotient << 15) + digit;
        }
    }
    return num > 0 ? -(int32_t)quotient : (int32_t)quotient;
}

/* A sum of nf_wide products with the coefficients. Their sizes sum to about 2^30 at most, so `low` cannot wrap. */
typedef struct {
    int64_t high;
    int32_t low;
} nf_wide_sum;

static inline void nf_add_wide(nf_wide_sum *sum, int64_t value, int32_t a)
{
    sum->high += (int64_t)(int32_t)(value >> 32) * a;
    sum->low += nf_high_unsigned(a, (uint32_t)value);
}

/* t[i][j] becomes the sum at lag |i - j| without min(i, j) products at each end, scaled up to 60 bits. `t` has
 * (order + 1)^2 values, and starts with the lag sums. `head` is the first sample and `tail` the last. */
static NF_INLINE void nf_burg_tabulate(uint32_t order, const int32_t *head, const int32_t *tail, int64_t *t)
{
    const unsigned room = 63 - nf_length(t[0] | 1);
    const unsigned half = room > 3 ? (room - 3) / 2 : 0;
    const int32_t up = 1 << half;
    int32_t ends[NF_BURG_MAX_ORDER][2];
    for (uint32_t i = 0; i < order; i++) {
        ends[i][0] = *head++ * up;
        ends[i][1] = *tail-- * up;
    }
    for (uint32_t lag = 0; lag <= order; lag++) {
        int64_t *upper = t + lag; /* The two diagonals of this lag. */
        int64_t *lower = t + lag * (order + 1);
        int64_t sum = (int64_t)((uint64_t)*upper << 2 * half);
        *upper = *lower = sum;
        for (uint32_t i = 0; i < order - lag; i++) {
            sum -= (int64_t)ends[i][0] * ends[i + lag][0] + (int64_t)ends[i][1] * ends[i + lag][1];
            upper += order + 2;
            lower += order + 2;
            *upper = *lower = sum;
        }
    }
}

/* A value's product with a[0], which is a power of two. */
static inline nf_wide_sum nf_times_first(int64_t value, uint32_t order)
{
    const uint64_t high = (uint32_t)((int32_t)(value >> 32) >> (order + 1));
    const nf_wide_sum sum = {(int64_t)(high << 32 | (uint32_t)nf_low_word(value, order + 1)), 0};
    return sum;
}

/* R[i][j] is t[i][j] + t[m-i][m-j], so row m - i of R is row i reversed, and one pass gives g[i] and g[m-i]. */
static NF_INLINE void nf_burg_apply(uint32_t order, uint32_t m, const int64_t *t, const int32_t *a, int64_t *g)
{
    const int64_t *row = t, *mirror = t + m * (order + 1);
    for (int64_t *low = g, *high = g + m; low <= high; low++, high--) {
        nf_wide_sum near = nf_times_first(row[0] + mirror[m], order), far = nf_times_first(row[m] + mirror[0], order);
        const int64_t *forward = row + 1, *backward = mirror + m - 1;
        for (const int32_t *up = a + 1, *down = a + m - 1; down != a; up++, down--) {
            const int64_t r = *forward++ + *backward--;
            nf_add_wide(&near, r, *up);
            nf_add_wide(&far, r, *down);
        }
        *low = near.high + near.low;
        *high = far.high + far.low;
        row += order + 1;
        mirror -= order + 1;
    }
}

/* `head` and `tail` point to the first and the last sample. `t` has order + 1 lag sums, and room for their square. */
static NF_INLINE int64_t nf_burg_fit(uint32_t order, const int32_t *head, const int32_t *tail, int64_t *t)
{
    int32_t a[NF_BURG_MAX_ORDER + 1];
    int64_t g[NF_BURG_MAX_ORDER + 1];
    int64_t product = (int64_t)1 << 44; /* Of 1 + k over the reflections so far. */
    unsigned shift = 2 * order; /* a[0] and the two roundings take about that off the 60 bits of `t`. */
    nf_burg_tabulate(order, head, tail, t);
    a[0] = 1 << (31 - order);
    for (uint32_t m = 1;; m++) {
        nf_wide_sum num, den;
        int32_t k;
        nf_burg_apply(order, m, t, a, g);
        den = nf_times_first(g[0], order);
        num = nf_times_first(g[m], order);
        for (uint32_t j = 1; j < m; j++) {
            nf_add_wide(&den, g[j], a[j]);
            nf_add_wide(&num, g[m - j], a[j]);
        }
        k = nf_reflection(num.high + num.low, den.high + den.low, &shift);
        product += 4 * nf_wide(product, k);
        if (m == order) return ((int64_t)1 << 44) - product; /* The last coefficients might not fit. */
        a[m] = (k + (1 << order >> 2)) >> (order - 1);
        for (int32_t *low = a + 1, *high = a + m - 1; low <= high; low++, high--) {
            const int32_t x = *low, y = *high;
            *low = x + nf_low_word((int64_t)k * y + (1 << 29), 30);
            *high = y + nf_low_word((int64_t)k * x + (1 << 29), 30);
        }
    }
}

#endif
