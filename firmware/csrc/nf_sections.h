/* Second-order sections, with the sums that suit each target. Coefficients have NF_SECTION_BITS fraction bits: fewer
 * are scaled up to that in the model's table, which changes no bit, and more take nf_wide_section.
 *
 * Scaling: a section rounds down, and carries the remainder into its next sum.
 * Overflow: none, for any input: that is proved when a model is made.
 *
 * The file that includes this defines NF_LANE_WIDTH first. */
#ifndef NF_SECTIONS_H
#define NF_SECTIONS_H

#include "nf_math.h"

#define NF_SECTION_BITS 27
#define NF_ONE (1 << NF_SECTION_BITS)
#define NF_SECTION_STATE 5u /* 32-bit values for each section. */

/* Most numerators are b0, b1, b0 or b0, 0, -b0, which saves products and registers. */
enum nf_form { NF_EVEN = 1, NF_ODD = 2, NF_ANY = 4 };

#if NF_SPLIT_SUM
/* Without carries. The high words of (8 * c) * x sum to within a few units of sum / 2^29, and the low words give the
 * sum modulo 2^32. The two overlap, so together they are exact. Exact sums also let the transposed form, which moves no
 * samples, give direct form I's bits. The state is the two sums under way; the first includes the remainder. */
typedef struct {
    uint32_t next_low, next_high, later_low, later_high;
} nf_section;

static NF_INLINE nf_section nf_load_section(const uint32_t *state)
{
    const nf_section s = {state[0], state[1], state[2], state[3]};
    return s;
}

static NF_INLINE void nf_store_section(uint32_t *state, nf_section s)
{
    state[0] = s.next_low;
    state[1] = s.next_high;
    state[2] = s.later_low;
    state[3] = s.later_high;
}

static NF_INLINE uint32_t nf_rough(int32_t c, int32_t x) { return (uint32_t)nf_high(c * 8, x); }
static NF_INLINE uint32_t nf_low(int32_t c, int32_t x) { return (uint32_t)c * (uint32_t)x; }

static NF_INLINE int32_t nf_advance(enum nf_form form, const int32_t *c, nf_section *s, const int32_t *in)
{
    const int32_t x = *in;
    const uint32_t b0_high = nf_rough(c[0], x), b0_low = nf_low(c[0], x);
    const uint32_t b1_high = form == NF_ODD ? 0 : nf_rough(c[1], x), b1_low = form == NF_ODD ? 0 : nf_low(c[1], x);
    const uint32_t b2_high = form == NF_ANY ? nf_rough(c[2], x) : form == NF_EVEN ? b0_high : 0u - b0_high;
    const uint32_t b2_low = form == NF_ANY ? nf_low(c[2], x) : form == NF_EVEN ? b0_low : 0u - b0_low;
    const uint32_t sum_low = s->next_low + b0_low, sum_high = s->next_high + b0_high;
    /* What the high words lack. Only an odd form's can be negative. */
    const uint32_t rest = sum_low - (sum_high << 29);
    const uint32_t last_bits = form == NF_ODD ? (uint32_t)((int32_t)rest >> NF_SECTION_BITS) : rest >> NF_SECTION_BITS;
    const int32_t y = (int32_t)((sum_high << 2) + last_bits);
    /* The sum less y leaves the remainder. */
    const uint32_t a1_high = nf_rough(c[3], y), a1_low = nf_low(c[3] - NF_ONE, y);
    const uint32_t a2_high = nf_rough(c[4], y), a2_low = nf_low(c[4], y);
    s->next_high = s->later_high + b1_high + a1_high;
    s->next_low = s->later_low + b1_low + sum_low + a1_low;
    s->later_high = b2_high + a2_high;
    s->later_low = b2_low + a2_low;
    return y;
}

/* round(y, shift), for a shift of 2 or more. `rounder` is what nf_rounder makes of it. */
static NF_INLINE int32_t nf_rounder(unsigned shift) { return (int32_t)shift - 1; }
static NF_INLINE int32_t nf_rounded(int32_t y, int32_t rounder) { return ((y >> rounder) + 1) >> 1; }
#else
/* Direct form I on one 64-bit sum that is never cleared, so that every product is one multiply-accumulate. */
typedef struct {
    int32_t x1, x2, y1, y2;
    uint32_t low, high;
} nf_section;

static NF_INLINE nf_section nf_load_section(const uint32_t *state)
{
    const int32_t *past = (const int32_t *)state;
    const nf_section s = {past[0], past[1], past[2], past[3], state[4], (uint32_t)(past[2] >> (32 - NF_SECTION_BITS))};
    return s;
}

static NF_INLINE void nf_store_section(uint32_t *state, nf_section s)
{
    state[0] = (uint32_t)s.x1;
    state[1] = (uint32_t)s.x2;
    state[2] = (uint32_t)s.y1;
    state[3] = (uint32_t)s.y2;
    state[4] = s.low;
}

#if NF_THUMB2
/* The same steps as the C below, which gcc regroups and pads with moves. The new x and y replace the oldest. */
#define NF_ADVANCE(products, ...)                                                                            \
    __asm__(products "smlal %[low], %[high], %[a2], %[y]\n\t"                                                \
                     "smlal %[low], %[high], %[a1], %[y1]\n\t"                                               \
                     "ldr %[x], %[in]\n\t"                                                                   \
                     "smlal %[low], %[high], %[b0], %[x]\n\t"                                                \
                     "lsr %[y], %[low], #27\n\t"                                                             \
                     "orr %[y], %[y], %[high], lsl #5"                                                       \
            : [low] "+&r"(s->low), [high] "+&r"(s->high), [x] "+&r"(x), [y] "+&r"(y)                         \
            : [in] "m"(*in), [b0] "r"(c[0]), [a1] "r"(c[3] - NF_ONE), [a2] "r"(c[4]), [y1] "r"(s->y1), __VA_ARGS__)
#define NF_TIMES(c, x) "smlal %[low], %[high], %[" #c "], %[" #x "]\n\t"
#else
static NF_INLINE void nf_accumulate(nf_section *s, int32_t c, int32_t x)
{
    const uint64_t sum = ((uint64_t)s->high << 32 | s->low) + (uint64_t)((int64_t)c * x);
    s->low = (uint32_t)sum;
    s->high = (uint32_t)(sum >> 32);
}
#endif

static NF_INLINE int32_t nf_advance(enum nf_form form, const int32_t *c, nf_section *s, const int32_t *in)
{
    int32_t x = s->x2, y = s->y2;
#if NF_THUMB2
    if (form == NF_EVEN) NF_ADVANCE(NF_TIMES(b0, x) NF_TIMES(b1, x1), [b1] "r"(c[1]), [x1] "r"(s->x1));
    else if (form == NF_ODD) NF_ADVANCE(NF_TIMES(b2, x), [b2] "r"(c[2]));
    else NF_ADVANCE(NF_TIMES(b2, x) NF_TIMES(b1, x1), [b1] "r"(c[1]), [x1] "r"(s->x1), [b2] "r"(c[2]));
#else
    nf_accumulate(s, form == NF_EVEN ? c[0] : c[2], x);
    if (form != NF_ODD) nf_accumulate(s, c[1], s->x1);
    nf_accumulate(s, c[4], y);
    nf_accumulate(s, c[3] - NF_ONE, s->y1); /* The last sum less its y leaves the remainder. */
    nf_accumulate(s, c[0], x = *in);
    y = (int32_t)(s->low >> NF_SECTION_BITS | s->high << (32 - NF_SECTION_BITS));
#endif
    s->x2 = s->x1;
    s->x1 = x;
    s->y2 = s->y1;
    return s->y1 = y;
}

static NF_INLINE int32_t nf_rounder(unsigned shift) { return 1 << (32 - shift); }

static NF_INLINE int32_t nf_rounded(int32_t y, int32_t rounder)
{
#if NF_THUMB2 && defined(__ARM_FEATURE_DSP)
    int32_t rounded;
    __asm__("smmulr %0, %1, %2" : "=r"(rounded) : "r"(y), "r"(rounder));
    return rounded;
#else
    return (int32_t)(((int64_t)y * rounder + 0x80000000) >> 32);
#endif
}
#endif

/* A watch tells whether any of many values was beyond `bits`, which must be a literal. ARM has a sticky flag for that.
 * Elsewhere the watch gathers the bits of each value, moved up so that those in range are not negative. */
#if NF_THUMB2 && defined(__ARM_FEATURE_SAT)
#define NF_SEE(watch, value, bits)                                          \
    do {                                                                    \
        int32_t seen = (value);                                             \
        __asm__ volatile("ssat %0, %1, %0" : "+r"(seen) : "n"(bits));       \
    } while (0)
#define NF_IN_RANGE(watch, bits) ((void)(watch), !(nf_flags() & 1u << 27))

static NF_INLINE uint32_t nf_watch(void)
{
    __asm__ volatile("msr APSR_nzcvq, %0" : : "r"(0) : "cc");
    return 0;
}

static NF_INLINE uint32_t nf_flags(void)
{
    uint32_t flags;
    __asm__ volatile("mrs %0, APSR" : "=r"(flags));
    return flags;
}
#else
#define NF_SEE(watch, value, bits) ((watch) |= (uint32_t)(value) + (1u << ((bits) - 1)))
#define NF_IN_RANGE(watch, bits) (!((watch) >> ((bits) - 1) >> 1))

static NF_INLINE uint32_t nf_watch(void) { return 0; }
#endif

/* With a `rounder`, a section's output is rounded to a sample, and watched. */
static NF_INLINE void nf_emit(int rounds, int32_t rounder, uint32_t *watch, int32_t y, int32_t *out)
{
    *out = y = rounds ? nf_rounded(y, rounder) : y;
    if (rounds) NF_SEE(*watch, y, NF_LANE_WIDTH);
    (void)watch;
}

/* One section over `n` samples: a multiple of four, and not 0. `in` may be `out`, and has a value to spare after them.
 * Returns whether all that it rounded was in range. */
static NF_INLINE int nf_run(enum nf_form form, const int32_t *table, uint32_t *state, const int32_t *in, int32_t *out,
                            uint32_t n, int rounds, int32_t rounder)
{
    const int32_t c[5] = {nf_opaque(table[0]), form == NF_ODD ? 0 : nf_opaque(table[1]),
                          form == NF_EVEN ? 0 : nf_opaque(table[2]), nf_opaque(table[3]), nf_opaque(table[4])};
    const int32_t *const end = out + n;
    uint32_t watch = rounds ? nf_watch() : 0;
    nf_section s = nf_load_section(state);
#if NF_SPLIT_SUM
    /* A sample is loaded well before its turn, and so is the one after the last. More than two in a turn of the loop
     * would crowd a small instruction cache. */
    int32_t x = in[0];
    do {
        const int32_t next = in[1];
        nf_emit(rounds, rounder, &watch, nf_advance(form, c, &s, &x), out);
        x = in[2];
        nf_emit(rounds, rounder, &watch, nf_advance(form, c, &s, &next), out + 1);
        in += 2;
    } while ((out += 2) != end);
#else
    do {
        nf_emit(rounds, rounder, &watch, nf_advance(form, c, &s, in), out);
        nf_emit(rounds, rounder, &watch, nf_advance(form, c, &s, in + 1), out + 1);
        nf_emit(rounds, rounder, &watch, nf_advance(form, c, &s, in + 2), out + 2);
        nf_emit(rounds, rounder, &watch, nf_advance(form, c, &s, in + 3), out + 3);
        in += 4;
    } while ((out += 4) != end);
#endif
    nf_store_section(state, s);
    return !rounds || NF_IN_RANGE(watch, NF_LANE_WIDTH);
}

/* A RISC-V saves many registers for a call. An ARM saves them in one instruction, and needs them all in the loop. */
#if NF_SPLIT_SUM
#define NF_LOOP static NF_INLINE
#else
#define NF_LOOP static NF_NOINLINE NF_UNUSED
#endif

/* Each form as it is, and in place with the rounding of a lane's last section. */
#define NF_LOOPS(form, plain, rounding)                                                                   \
    NF_LOOP void plain(const int32_t *c, uint32_t *state, const int32_t *in, int32_t *out, uint32_t n)    \
    {                                                                                                     \
        nf_run(form, c, state, in, out, n, 0, 0);                                                         \
    }                                                                                                     \
    NF_LOOP int rounding(const int32_t *c, uint32_t *state, int32_t *x, uint32_t n, int32_t rounder)      \
    {                                                                                                     \
        return nf_run(form, c, state, x, x, n, 1, rounder);                                               \
    }
NF_LOOPS(NF_EVEN, nf_even_section, nf_last_even_section)
NF_LOOPS(NF_ODD, nf_odd_section, nf_last_odd_section)
NF_LOOPS(NF_ANY, nf_any_section, nf_last_any_section)

/* A section's form, given that it is one of `forms`. The tests for any other fold away. */
static NF_INLINE enum nf_form nf_form_of(unsigned forms, const int32_t *c)
{
    if (forms & NF_EVEN && (forms == NF_EVEN || c[2] == c[0])) return NF_EVEN;
    return forms & NF_ODD && (!(forms & NF_ANY) || (c[2] == -c[0] && !c[1])) ? NF_ODD : NF_ANY;
}

/* A lane's last section, in place, with its rounding by `shift`. Returns whether every sample is in range. */
static NF_INLINE int nf_last_section(unsigned forms, const int32_t *c, uint32_t *state, int32_t *x, uint32_t n,
                                     unsigned shift)
{
    const enum nf_form form = nf_form_of(forms, c);
    if (form == NF_EVEN) return nf_last_even_section(c, state, x, n, nf_rounder(shift));
    if (form == NF_ODD) return nf_last_odd_section(c, state, x, n, nf_rounder(shift));
    return nf_last_any_section(c, state, x, n, nf_rounder(shift));
}

/* For more fraction bits. Every sum is exact modulo 2^64, so the transposed form gives direct form I's bits. `state` is
 * the two sums under way, each as a low and a high word; the first includes the remainder. */
static inline void nf_wide_section(const int32_t *c, unsigned frac_bits, uint32_t *state, const int32_t *in,
                                   int32_t *out, uint32_t n)
{
    const int32_t b0 = c[0], b1 = c[1], b2 = c[2], a1 = c[3], a2 = c[4];
    const uint32_t fraction = (1u << frac_bits) - 1;
    uint64_t next = state[0] | (uint64_t)state[1] << 32;
    uint64_t later = state[2] | (uint64_t)state[3] << 32;
    for (const int32_t *end = in + n; in < end;) {
        const int32_t x = *in++;
        const uint64_t sum = next + (uint64_t)((int64_t)b0 * x);
        const int32_t y = nf_low_word((int64_t)sum, frac_bits);
        next = later + (uint64_t)((int64_t)b1 * x) + (uint64_t)((int64_t)a1 * y) + ((uint32_t)sum & fraction);
        later = (uint64_t)((int64_t)b2 * x) + (uint64_t)((int64_t)a2 * y);
        *out++ = y;
    }
    state[0] = (uint32_t)next;
    state[1] = (uint32_t)(next >> 32);
    state[2] = (uint32_t)later;
    state[3] = (uint32_t)(later >> 32);
}

/* So many `sections` from `c` on, each of one of `forms`, over `n` samples as nf_run takes them. */
static NF_INLINE void nf_cascade(unsigned forms, unsigned frac_bits, const int32_t *c, uint32_t sections,
                                 uint32_t *state, const int32_t *in, int32_t *out, uint32_t n)
{
    for (; sections; sections--, c += 5, state += NF_SECTION_STATE) {
        const enum nf_form form = nf_form_of(forms, c);
        if (frac_bits > NF_SECTION_BITS) nf_wide_section(c, frac_bits, state, in, out, n);
        else if (form == NF_EVEN) nf_even_section(c, state, in, out, n);
        else if (form == NF_ODD) nf_odd_section(c, state, in, out, n);
        else nf_any_section(c, state, in, out, n);
        in = out;
    }
}

/* One sample through one section. */
static NF_INLINE int32_t nf_step(unsigned forms, unsigned frac_bits, const int32_t *c, uint32_t *state, int32_t x)
{
    const enum nf_form form = nf_form_of(forms, c);
    nf_section section;
    if (frac_bits > NF_SECTION_BITS) {
        nf_wide_section(c, frac_bits, state, &x, &x, 1);
        return x;
    }
    section = nf_load_section(state);
    if (form == NF_EVEN) x = nf_advance(NF_EVEN, c, &section, &x);
    else if (form == NF_ODD) x = nf_advance(NF_ODD, c, &section, &x);
    else x = nf_advance(NF_ANY, c, &section, &x);
    nf_store_section(state, section);
    return x;
}

#endif
