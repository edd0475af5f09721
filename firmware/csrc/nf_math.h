/* The integer operations that the kernels are made of. They are inline because a small core's instruction cache is
 * direct-mapped: a helper in another file may evict its own caller. >> of a negative value must be arithmetic. */
#ifndef NF_MATH_H
#define NF_MATH_H

#include <stdint.h>

#ifdef __GNUC__
#define NF_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define NF_NOINLINE __attribute__((noinline))
#define NF_INLINE inline __attribute__((always_inline))
#define NF_UNUSED __attribute__((unused))
#else
#define NF_LIKELY(condition) (condition)
#define NF_NOINLINE
#define NF_INLINE inline
#define NF_UNUSED
#endif

/* RV32M has no carry flag, so 64-bit sums are dear there. The high and low words of the products are summed apart. */
#ifndef NF_SPLIT_SUM
#if defined(__riscv_mul) && __riscv_xlen == 32
#define NF_SPLIT_SUM 1
#else
#define NF_SPLIT_SUM 0
#endif
#endif

/* A few loops have assembly for a Cortex-M3 and above. It needs twelve registers, which only an optimiser frees.
 * Define NF_PLAIN_C to have none anywhere. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && defined(__thumb2__) && !defined(NF_PLAIN_C)
#define NF_THUMB2 1
#else
#define NF_THUMB2 0
#endif
#if defined(__GNUC__) && defined(__riscv_mul) && __riscv_xlen == 32 && !defined(NF_PLAIN_C)
#define NF_RV32M 1
#else
#define NF_RV32M 0
#endif

/* A small RISC-V waits two cycles for a load or a product that is used at once, and compilers do not know it. This adds
 * no instruction, but has all four values started before any is used. */
#if NF_RV32M
#define NF_TOGETHER(a, b, c, d) __asm__("" : "+r"(a), "+r"(b), "+r"(c), "+r"(d))
#else
#define NF_TOGETHER(a, b, c, d) ((void)0)
#endif

/* Hides a constant from the compiler. clang makes four instructions of a product's high word where it knows a
 * factor. */
static NF_INLINE int32_t nf_opaque(int32_t value)
{
#if NF_RV32M
    __asm__("" : "+r"(value));
#endif
    return value;
}

/* Drops `bits` bits, rounding to nearest with ties upwards. */
static inline int64_t nf_round(int64_t value, unsigned bits)
{
    return bits ? ((value >> (bits - 1)) + 1) >> 1 : value;
}

/* Limits to a signed word of `bits` bits. */
static inline int32_t nf_saturate(int64_t value, unsigned bits)
{
    const int32_t top = INT32_MAX >> (32 - bits);
    return value > top ? top : value < -top - 1 ? -top - 1 : (int32_t)value;
}

/* The same for one word and the limits ~top and top, counting the values that it changes. */
static inline int32_t nf_limit(int32_t value, int32_t top, uint32_t *saturated)
{
    if ((uint32_t)value + (uint32_t)top + 1 <= 2 * (uint32_t)top + 1) return value;
    ++*saturated;
    return top ^ (value >> 31);
}

/* The high word of a product. */
static inline int32_t nf_high(int32_t a, int32_t b) { return (int32_t)(((int64_t)a * b) >> 32); }
static inline int32_t nf_high_unsigned(int32_t a, uint32_t b) { return (int32_t)(((int64_t)a * (int64_t)b) >> 32); }

/* The low word of value >> bits, for fewer than 32 bits. */
static inline int32_t nf_low_word(int64_t value, unsigned bits)
{
    return (int32_t)((uint32_t)value >> bits | (uint32_t)(value >> 32) << 1 << (31 - bits));
}

/* (value * factor) >> 32, without the 96-bit product. */
static inline int64_t nf_wide(int64_t value, int32_t factor)
{
    return (int64_t)(int32_t)(value >> 32) * factor + nf_high_unsigned(factor, (uint32_t)value);
}

static inline int64_t nf_dot(const int32_t *a, const int32_t *b, uint32_t n)
{
    int64_t sum = 0;
    for (uint32_t i = 0; i < n; i++) sum += (int64_t)a[i] * b[i];
    return sum;
}

/* Upwards, so `to` may lie below `from` and overlap it. It never becomes a call of memcpy, which a bare target
 * lacks. */
void nf_copy(volatile int32_t *to, const int32_t *from, uint32_t n);

extern const uint8_t nf_top_bits[256];

/* The position of the leading one, or 0. */
static inline unsigned nf_top_bit(uint32_t word)
{
    const unsigned below = 8u * (unsigned)((word > 0xFFu) + (word > 0xFFFFu) + (word > 0xFFFFFFu));
    return below + nf_top_bits[word >> below];
}

/* Horner's rule. `x` has 32 fraction bits. */
static inline int32_t nf_polynomial(const int32_t *c, int terms, uint32_t x)
{
    int32_t sum = 0;
    while (terms--) sum = c[terms] + nf_high_unsigned(sum, x);
    return sum;
}

/* The 30 bits below the leading one of max(value, 1), with 32 fraction bits, and that one's position. */
static inline uint32_t nf_mantissa(int64_t value, unsigned *exponent)
{
    uint32_t high = (uint32_t)(value >> 32), low = (uint32_t)value;
    unsigned below = 32, top;
    if (!NF_LIKELY((int32_t)high > 0)) { /* The low word holds it all, or the value is negative. */
        high = high ? 0 : low;
        low = 0;
        below = 0;
    }
    top = nf_top_bit(high);
    *exponent = below + top;
    return (high << 1 << (31 - top) | low >> top) & ~3u;
}

/* Logarithms and exponentials have 24 fraction bits. Two at once fill each other's waits for the multiplier. */
static NF_INLINE void nf_log2_pair(int64_t a, int64_t b, int32_t *logs)
{
    static const int32_t c[8] = {396, 1549031010, -773433485, 506899467, -345702224, 202671709, -81230045, 15505210};
    unsigned a_exponent, b_exponent;
    const uint32_t x = nf_mantissa(a, &a_exponent), y = nf_mantissa(b, &b_exponent);
    int32_t p = 0, q = 0;
    for (int i = 8; i--;) {
        const int32_t px = nf_high_unsigned(p, x), qy = nf_high_unsigned(q, y);
        p = c[i] + px;
        q = c[i] + qy;
    }
    logs[0] = (int32_t)(a_exponent << 24) + ((p + 32) >> 6);
    logs[1] = (int32_t)(b_exponent << 24) + ((q + 32) >> 6);
}

static inline int32_t nf_log2(int64_t value)
{
    int32_t logs[2];
    nf_log2_pair(value, 1, logs);
    return logs[0];
}

/* The number of bits of a value of 0 or more. */
static inline unsigned nf_length(int64_t value)
{
    const uint32_t high = (uint32_t)(value >> 32);
    return high ? 33 + nf_top_bit(high) : nf_top_bit((uint32_t)value) + (value != 0);
}

/* num / den with 30 fraction bits, for num >= 0. It is limited to 1, which a `den` of 0 gives too. */
static inline int32_t nf_ratio(int64_t num, int64_t den)
{
    const unsigned length = nf_length(den);
    const unsigned excess = length > 31 ? length - 31 : 0;
    if (num >= den) return 1 << 30;
    return (int32_t)((uint64_t)(num >> excess << 30) / (uint32_t)(den >> excess));
}

/* 2^-value, for a value of 0 or more. */
static inline int32_t nf_exp2(int64_t value)
{
    static const int32_t c[6] = {1073741764, -744256774, 257890191, -59375904, 9888282, -1016701};
    if (value >= 25 << 24) return 0;
    return ((nf_polynomial(c, 6, (uint32_t)value << 8) >> (5 + ((uint32_t)value >> 24))) + 1) >> 1;
}

#endif
