/* Second-order sections whose coefficients have NF_SECTION_BITS fraction bits. Narrower ones are scaled up to that in
 * the model's table, which changes no bit. Each target gets the sums that suit it.
 *
 * Scaling: a section rounds down, and carries the remainder into its next sum.
 * Overflow: none, for any input: that is proved when a model is made. */
#include "nf_stages.h"

#define ONE (1 << NF_SECTION_BITS)

/* Most numerators are b0, b1, b0 or b0, 0, -b0, which saves products and registers. */
enum form { ANY, EVEN, ODD };

#if NF_SPLIT_SUM
/* Without carries. The high words of (8 * c) * x sum to less than 8 below sum / 2^29, and the low words give the sum
 * modulo 2^32. The two overlap, so together they are exact. Exact sums also let the transposed form, which moves no
 * samples, give direct form I's bits. The state is the two sums under way; the first includes the remainder. */
typedef struct {
    uint32_t next_low, next_high, later_low, later_high;
} section;

static NF_INLINE section load(const uint32_t *state)
{
    const section s = {state[0], state[1], state[2], state[3]};
    return s;
}

static NF_INLINE void store(uint32_t *state, section s)
{
    state[0] = s.next_low;
    state[1] = s.next_high;
    state[2] = s.later_low;
    state[3] = s.later_high;
}

static NF_INLINE uint32_t high(int32_t c, int32_t x) { return (uint32_t)nf_high(c * 8, x); }
static NF_INLINE uint32_t low(int32_t c, int32_t x) { return (uint32_t)c * (uint32_t)x; }

static NF_INLINE int32_t advance(enum form form, const int32_t *c, section *s, int32_t x)
{
    const uint32_t b0_high = high(c[0], x), b0_low = low(c[0], x);
    const uint32_t b1_high = form == ODD ? 0 : high(c[1], x), b1_low = form == ODD ? 0 : low(c[1], x);
    const uint32_t b2_high = form == ANY ? high(c[2], x) : form == EVEN ? b0_high : ~b0_high;
    const uint32_t b2_low = form == ANY ? low(c[2], x) : form == EVEN ? b0_low : 0u - b0_low;
    const uint32_t sum_low = s->next_low + b0_low;
    const uint32_t rough = (s->next_high + b0_high) << 2; /* At most 31 below y; the low word has y's last five bits. */
    const int32_t y = (int32_t)(rough + (((sum_low >> NF_SECTION_BITS) - rough) & 31));
    const uint32_t a1_high = high(c[3], y), a1_low = low(c[3] - ONE, y); /* The sum less y leaves the remainder. */
    const uint32_t a2_high = high(c[4], y), a2_low = low(c[4], y);
    s->next_high = s->later_high + b1_high + a1_high;
    s->next_low = s->later_low + b1_low + sum_low + a1_low;
    s->later_high = b2_high + a2_high;
    s->later_low = b2_low + a2_low;
    return y;
}
#else
/* Direct form I on one 64-bit sum that is never cleared, so that every product is one multiply-accumulate. */
typedef struct {
    int32_t x1, x2, y1, y2;
    uint64_t sum;
} section;

static NF_INLINE uint64_t times(int32_t c, int32_t x) { return (uint64_t)((int64_t)c * x); }

static NF_INLINE section load(const uint32_t *state)
{
    const int32_t y1 = (int32_t)state[2];
    const uint64_t sum = (uint64_t)(uint32_t)(y1 >> (32 - NF_SECTION_BITS)) << 32 | state[4];
    const section s = {(int32_t)state[0], (int32_t)state[1], y1, (int32_t)state[3], sum};
    return s;
}

static NF_INLINE void store(uint32_t *state, section s)
{
    state[0] = (uint32_t)s.x1;
    state[1] = (uint32_t)s.x2;
    state[2] = (uint32_t)s.y1;
    state[3] = (uint32_t)s.y2;
    state[4] = (uint32_t)s.sum;
}

static NF_INLINE int32_t advance(enum form form, const int32_t *c, section *s, int32_t x)
{
    s->sum += times(form == ANY ? c[2] : form == EVEN ? c[0] : c[2], s->x2);
    if (form != ODD) s->sum += times(c[1], s->x1);
    s->sum += times(c[4], s->y2);
    s->sum += times(c[3] - ONE, s->y1); /* The last sum less its y leaves the remainder. */
    s->sum += times(c[0], x);
    s->x2 = s->x1;
    s->x1 = x;
    s->y2 = s->y1;
    return s->y1 = nf_low_word((int64_t)s->sum, NF_SECTION_BITS);
}
#endif

/* `n` is a multiple of NF_UNROLL, and not 0. */
static NF_INLINE void run(enum form form, const int32_t *table, uint32_t *state, const int32_t *in, int32_t *out,
                          uint32_t n)
{
    const int32_t c[5] = {table[0], table[1], table[2], table[3], table[4]};
    const int32_t *const end = out + n;
    section s = load(state);
    do {
        out[0] = advance(form, c, &s, in[0]);
        out[1] = advance(form, c, &s, in[1]);
#if NF_UNROLL == 4
        out[2] = advance(form, c, &s, in[2]);
        out[3] = advance(form, c, &s, in[3]);
#endif
        in += NF_UNROLL;
        out += NF_UNROLL;
    } while (out != end);
    store(state, s);
}

static NF_NOINLINE void run_even(const int32_t *c, uint32_t *state, const int32_t *in, int32_t *out, uint32_t n)
{
    run(EVEN, c, state, in, out, n);
}

static NF_NOINLINE void run_odd(const int32_t *c, uint32_t *state, const int32_t *in, int32_t *out, uint32_t n)
{
    run(ODD, c, state, in, out, n);
}

static NF_NOINLINE void run_any(const int32_t *c, uint32_t *state, const int32_t *in, int32_t *out, uint32_t n)
{
    run(ANY, c, state, in, out, n);
}

NF_NOINLINE int32_t nf_step(const struct nf_stages *stages, const int32_t *c, uint32_t sections, uint32_t *state,
                            int32_t x)
{
    (void)stages;
    for (const int32_t *end = c + 5 * sections; c != end; c += 5, state += NF_SECTION_STATE) {
        section s = load(state);
        x = advance(ANY, c, &s, x);
        store(state, s);
    }
    return x;
}

void nf_cascade(const struct nf_stages *stages, uint32_t first, uint32_t sections, uint32_t *state, const int32_t *in,
                int32_t *out, uint32_t n)
{
    const int32_t *const table = stages->sections + 5 * first;
    const uint32_t unrolled = n - n % NF_UNROLL;
    if (unrolled) {
        const int32_t *x = in;
        uint32_t *own = state;
        for (const int32_t *c = table; c != table + 5 * sections; c += 5, own += NF_SECTION_STATE, x = out) {
            if (c[2] == c[0]) run_even(c, own, x, out, unrolled);
            else if (c[2] == -c[0] && !c[1]) run_odd(c, own, x, out, unrolled);
            else run_any(c, own, x, out, unrolled);
        }
    }
    for (uint32_t t = unrolled; t < n; t++) out[t] = nf_step(stages, table, sections, state, in[t]);
}
