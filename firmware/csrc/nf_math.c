/* Bit length, and the base-2 logarithm and exponential with 24 fraction bits. */
#include "nf_stages.h"

static const int32_t LOG2[8] = {396, 1549031010, -773433485, 506899467, -345702224, 202671709, -81230045, 15505210};
static const int32_t EXP2[6] = {1073741764, -744256774, 257890191, -59375904, 9888282, -1016701};

static inline int32_t polynomial(const int32_t *c, int terms, uint32_t x)
{
    int32_t sum = 0;
    while (terms--) sum = c[terms] + (int32_t)(((int64_t)sum * (int64_t)(x << 2)) >> 32);
    return sum;
}

unsigned nf_length(uint64_t value)
{
    uint32_t word = (uint32_t)(value >> 32);
    unsigned length = 32;
    if (!word) word = (uint32_t)value, length = 0;
    for (unsigned step = 16; step; step /= 2)
        if (word >> step) word >>= step, length += step;
    return length + word;
}

int32_t nf_log2(int64_t value)
{
    const uint64_t v = value < 1 ? 1 : (uint64_t)value;
    const unsigned exponent = nf_length(v) - 1;
    const uint32_t mantissa = (uint32_t)((v << (62 - exponent)) >> 32) & 0x3FFFFFFFu;
    return (int32_t)(exponent << 24) + ((polynomial(LOG2, 8, mantissa) + 32) >> 6);
}

int32_t nf_exp2(int64_t value)
{
    if (value >= 25 << 24) return 0;
    return (int32_t)nf_round(polynomial(EXP2, 6, ((uint32_t)value & 0xFFFFFFu) << 6), 6 + ((uint32_t)value >> 24));
}
