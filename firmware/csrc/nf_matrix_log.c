#include "nf_matrix_log.h"

#define PIVOT_FLOOR (1 << 30)

/* Returns y, where 1 / sqrt(value) is y / 2^(29 + *half), by four of Newton's steps. */
static NF_NOINLINE int32_t rsqrt(int64_t value, unsigned *half)
{
    const unsigned h = (nf_length(value) + 1) >> 1;
    const uint32_t mantissa = (uint32_t)((value << (62 - 2 * h)) >> 30);
    int32_t y = 1145200000 - nf_high_unsigned(654400000, mantissa);
    for (int i = 0; i < 4; i++) {
        const int32_t error = (1 << 29) - nf_low_word((int64_t)nf_high_unsigned(y, mantissa) * y, 29);
        y += nf_low_word((int64_t)y * error, 30);
    }
    *half = h;
    return y;
}

/* value * 2^up, limited to 60 bits. */
static int64_t aligned(int64_t value, int up)
{
    const int64_t top = ((int64_t)1 << (up > 0 ? 59 - up : 59)) - 1;
    if (up < 0) value >>= -up;
    if (value > top) value = top;
    if (value < ~top) value = ~top;
    return up > 0 ? (int64_t)((uint64_t)value << up) : value;
}

/* Writes the columns of Cholesky's factor of the matrix times 2^up, and returns `up`. `left` tracks what remains of
 * each diagonal entry. No row's squares may sum past it, which is what bounds every later step. */
static NF_NOINLINE int factor(const int64_t *matrix, uint32_t n, int32_t *columns, int64_t *left)
{
    int64_t trace = 0;
    int up;
    for (uint32_t i = 0, at = 0; i < n; at += n - i, i++) {
        left[i] = matrix[at] > 0 ? matrix[at] : 0;
        trace += (left[i] >> 6) + 1;
    }
    up = 52 - (int)nf_length(trace);
    for (uint32_t i = 0; i < n; i++) left[i] = aligned(left[i], up);
    for (uint32_t i = 0; i < n * n; i++) ((volatile int32_t *)columns)[i] = 0;
    for (uint32_t j = 0; j < n; matrix += n - j, j++) {
        unsigned half;
        int32_t y;
        if (left[j] <= PIVOT_FLOOR) {
            columns[j * n + j] = 1 << 15;
            continue;
        }
        y = rsqrt(left[j], &half);
        for (uint32_t i = j; i < n; i++) {
            int64_t rest = aligned(matrix[i - j], up);
            int32_t entry;
            for (const int32_t *done = columns; done < columns + j * n; done += n) rest -= (int64_t)done[i] * done[j];
            entry = nf_saturate(nf_round(nf_wide(rest, y), half - 3), 31);
            if (i == j || (int64_t)entry * entry <= left[i] + ((int64_t)1 << 36)) {
                columns[j * n + i] = entry;
                left[i] -= (int64_t)entry * entry;
            }
        }
    }
    return up;
}

/* The leading bits of a value: it is shifted right, or left if `shift` is negative. */
static inline int32_t leading(int64_t value, int shift)
{
    return shift >= 0 ? (int32_t)(value >> shift) : (int32_t)((uint32_t)value << -shift);
}

/* Makes two columns orthogonal, given how much longer `p` is in squares. Returns how much that moves to `p`. */
static NF_NOINLINE int64_t turn(int32_t *p, int32_t *q, uint32_t n, int64_t difference)
{
    const int64_t product = nf_dot(p, q, n);
    const int64_t apart = difference >> 1;
    const int shift = (int)nf_length((apart < 0 ? -apart : apart) | (product < 0 ? -product : product)) - 30;
    int32_t d = leading(apart, shift), g = leading(product, shift);
    int32_t y, sin_twice, cos_squared, secant, less_one, sine;
    unsigned half;
    if (!d && !g) return 0;
    if (d < 0) {
        d = -d;
        g = -g;
    }
    y = rsqrt((int64_t)d * d + (int64_t)g * g, &half);
    sin_twice = nf_low_word((int64_t)g * y, half - 1);
    cos_squared = (int32_t)(((1u << 30) + (uint32_t)nf_low_word((int64_t)d * y, half - 1)) >> 1);
    if (cos_squared >= 1 << 30) cos_squared = (1 << 30) - 1;
    secant = rsqrt(cos_squared, &half);
    less_one = 4 * (nf_low_word((int64_t)cos_squared * secant + (1 << 28), 29) - (1 << 30)); /* 32 fraction bits. */
    sine = nf_low_word((int64_t)sin_twice * secant + (1 << 28), 29);                         /* 31. */
    for (const int32_t *end = p + n; p < end; p++, q++) {
        const int32_t a = *p, b = *q;
        *p = a + 1 + nf_high(a, less_one) + nf_high(2 * b, sine); /* The 1 makes up for rounding down twice. */
        *q = b + nf_high(b, less_one) - nf_high(2 * a, sine);
    }
    return 4 * nf_wide(product, nf_low_word((int64_t)sine * secant, 30));
}

static void sweep(int32_t *columns, uint32_t n, int64_t *squares)
{
    for (uint32_t k = 0; k < n; k++) squares[k] = nf_dot(columns + k * n, columns + k * n, n);
    for (uint32_t p = 0; p < n; p++) {
        for (uint32_t q = p + 1; q < n; q++) {
            const int64_t moved = turn(columns + p * n, columns + q * n, n, squares[p] - squares[q]);
            squares[p] += moved;
            squares[q] -= moved;
        }
    }
}

/* Adds one eigenvector's share to the upper triangle `out`. */
static NF_NOINLINE void add_direction(int32_t *column, uint32_t n, int64_t eigenvalue, int32_t logarithm, int64_t *out)
{
    unsigned half;
    const int32_t y = rsqrt(eigenvalue, &half);
    for (uint32_t i = 0; i < n; i++) column[i] = (int32_t)nf_round((int64_t)column[i] * y, half + 2);
    for (uint32_t i = 0; i < n; i++) {
        const int32_t weighted = (int32_t)nf_round((int64_t)logarithm * column[i], 27);
        for (uint32_t j = i; j < n; j++) *out++ += (int64_t)weighted * column[j];
    }
}

void nf_matrix_log_apply(nf_decoder *d, const nf_transform *t, const int64_t *raw)
{
    const nf_matrix_log *s = (const nf_matrix_log *)t->settings;
    const uint32_t n = s->size;
    int64_t *squares = nf_wides(d, d->model->stages->scratch);
    int32_t *columns = nf_narrows(d, d->model->stages->scratch + n);
    int64_t *out = d->raw + t->first;
    int64_t one;
    NF_STAGE(NF_STAGE_MATRIX_LOG);
    one = (int64_t)factor(raw + s->first, n, columns, squares) * (1 << 24) + s->one;
    for (uint32_t i = 0; i < s->sweeps; i++) sweep(columns, n, squares);
    for (uint32_t i = 0; i < t->outputs; i++) ((volatile int64_t *)out)[i] = 0;
    for (int32_t *column = columns; column < columns + n * n; column += n) {
        const int64_t eigenvalue = nf_dot(column, column, n);
        const int32_t logarithm = nf_saturate(nf_log2(eigenvalue > PIVOT_FLOOR ? eigenvalue : PIVOT_FLOOR) - one, 30);
        if (s->norm) *out += ((int64_t)logarithm * logarithm) >> 8;
        else if (eigenvalue) add_direction(column, n, eigenvalue, logarithm, out);
    }
}
