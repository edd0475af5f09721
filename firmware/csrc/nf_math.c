/* The position of each byte's leading one, for cores that cannot count leading zeros. */
#include "nf_math.h"

#define TIMES4(n) n, n, n, n
#define TIMES16(n) TIMES4(n), TIMES4(n), TIMES4(n), TIMES4(n)
#define TIMES64(n) TIMES16(n), TIMES16(n), TIMES16(n), TIMES16(n)

const uint8_t nf_top_bits[256] = {
    0, 0, 1, 1, TIMES4(2), TIMES4(3), TIMES4(3), TIMES16(4), TIMES16(5), TIMES16(5), TIMES64(6), TIMES64(7), TIMES64(7),
};
