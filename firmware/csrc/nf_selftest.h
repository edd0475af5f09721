/* A self-test that is small enough for a device. Its input is made on the spot, and it keeps only a digest of what the
 * reference gave at each stage. A model's own <name>_selftest.c holds those. */
#ifndef NF_SELFTEST_H
#define NF_SELFTEST_H

#include "neurofix.h"

#if defined(__SIZEOF_INT__) && __SIZEOF_INT__ < 4
#error "neurofix needs an int of at least 32 bits"
#endif

/* Two running sums of 32-bit words, which need no multiplier. They show any one wrong word, and words out of order. */
typedef struct {
    uint32_t sum, sum_of_sums;
} nf_digest;

static inline void nf_digest_word(nf_digest *digest, uint32_t word)
{
    digest->sum += word;
    digest->sum_of_sums += digest->sum;
}

/* The samples of the `n` frames that nf_push just took, frame after frame. */
void nf_digest_lanes(nf_digest *, const nf_decoder *, size_t n);

/* A model's arrays of integers, and the digest of their values. */
typedef struct {
    const void *data;
    uint32_t values, bytes;
} nf_array;
typedef struct {
    const nf_array *array;
    uint32_t arrays;
    nf_digest digest;
} nf_tables;

enum { NF_TEST_LANES, NF_TEST_RAW, NF_TEST_FEATURES, NF_TEST_SCORES, NF_TEST_DECISION, NF_TEST_COUNTERS, NF_TESTS };
typedef struct {
    uint32_t seed, shift; /* Each count is the next power of 69069 times `seed`, as a signed word, less `shift` bits. */
    nf_digest expected[NF_TESTS];
} nf_test_trial;

#define NF_TEST_FRAMES 9u /* The most that it pushes at once. */
typedef struct {
    const nf_model *model;
    const nf_program *program;
    const nf_tables *tables;
    const nf_test_trial *trial;
    uint32_t trials;
} nf_test;

/* `frames` has room for NF_TEST_FRAMES frames. The rest is as for a model's own self-test. */
const char *nf_selftest(const nf_test *, int32_t *frames, nf_word *memory, size_t words, uintptr_t coprocessor);

#endif
