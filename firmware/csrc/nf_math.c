/* The parts of nf_math.h that are not inline. */
#include "nf_math.h"

#define TIMES4(n) n, n, n, n
#define TIMES16(n) TIMES4(n), TIMES4(n), TIMES4(n), TIMES4(n)
#define TIMES64(n) TIMES16(n), TIMES16(n), TIMES16(n), TIMES16(n)

/* The position of each byte's leading one, for cores that cannot count leading zeros. */
const uint8_t nf_top_bits[256] = {
    0, 0, 1, 1, TIMES4(2), TIMES4(3), TIMES4(3), TIMES16(4), TIMES16(5), TIMES16(5), TIMES64(6), TIMES64(7), TIMES64(7),
};

void nf_copy(volatile int32_t *to, const int32_t *from, uint32_t n)
{
    for (const int32_t *end = from + (n & ~3u); from != end; from += 4, to += 4) {
        const int32_t a = from[0], b = from[1], c = from[2], d = from[3];
        to[0] = a;
        to[1] = b;
        to[2] = c;
        to[3] = d;
    }
    for (n &= 3; n; n--) *to++ = *from++;
}
