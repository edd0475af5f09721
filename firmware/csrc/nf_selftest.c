#include "nf_selftest.h"

static const char *const STAGES[NF_TESTS] = {"lanes", "raw", "features", "scores", "decision", "saturations"};

void nf_digest_lanes(nf_digest *digest, const nf_decoder *d, size_t n)
{
    for (size_t t = 0; t < n; t++)
        for (uint32_t l = 0; l < d->model->lanes; l++) nf_digest_word(digest, (uint32_t)d->lanes[l * NF_BLOCK + t]);
}

/* A 64-bit value counts as its low word and then its high word. A narrow one counts without its sign. */
static void digest_array(nf_digest *digest, const void *data, uint32_t values, uint32_t bytes)
{
    for (uint32_t i = 0; i < values; i++) {
        if (bytes == 1) nf_digest_word(digest, ((const volatile uint8_t *)data)[i]);
        if (bytes == 2) nf_digest_word(digest, ((const volatile uint16_t *)data)[i]);
        if (bytes == 4) nf_digest_word(digest, ((const volatile uint32_t *)data)[i]);
        if (bytes == 8) {
            const uint64_t value = ((const volatile uint64_t *)data)[i];
            nf_digest_word(digest, (uint32_t)value);
            nf_digest_word(digest, (uint32_t)(value >> 32));
        }
    }
}

static int differs(const nf_digest *a, const nf_digest *b)
{
    return a->sum != b->sum || a->sum_of_sums != b->sum_of_sums;
}

static int array_differs(const nf_digest *expected, const void *data, uint32_t values, uint32_t bytes)
{
    nf_digest digest = {0, 0};
    digest_array(&digest, data, values, bytes);
    return differs(&digest, expected);
}

/* Pushes of every size up to NF_TEST_FRAMES take turns. */
static const char *run_trial(nf_decoder *d, const nf_test_trial *trial, int32_t *frames)
{
    const nf_model *model = d->model;
    const nf_digest *expected = trial->expected;
    nf_digest lanes = {0, 0};
    uint32_t noise = trial->seed, size = 0;
    int32_t decision;
    for (uint32_t left = model->lead_in + model->window; left; left -= size) {
        size = size < NF_TEST_FRAMES ? size + 1 : 1;
        if (size > left) size = left;
        for (uint32_t i = 0; i < size * model->channels; i++) frames[i] = (int32_t)(noise *= 69069u) >> trial->shift;
        for (size_t done = 0, n; done < size; done += n) {
            if (!(n = nf_push(d, frames + done * model->channels, size - done))) return STAGES[NF_TEST_LANES];
            nf_digest_lanes(&lanes, d, n);
        }
    }
    decision = d->ready ? d->decision : INT32_MIN;
    if (d->fault) return "co-processor";
    if (differs(&lanes, &expected[NF_TEST_LANES])) return STAGES[NF_TEST_LANES];
    if (array_differs(&expected[NF_TEST_RAW], d->raw, model->raw_values, 8)) return STAGES[NF_TEST_RAW];
    if (array_differs(&expected[NF_TEST_FEATURES], d->features, model->features, 4)) return STAGES[NF_TEST_FEATURES];
    if (array_differs(&expected[NF_TEST_SCORES], d->scores, model->scores, 8)) return STAGES[NF_TEST_SCORES];
    if (array_differs(&expected[NF_TEST_DECISION], &decision, 1, 4)) return STAGES[NF_TEST_DECISION];
    return array_differs(&expected[NF_TEST_COUNTERS], d->saturations, NF_SITES, 4) ? STAGES[NF_TEST_COUNTERS] : NULL;
}

const char *nf_selftest(const nf_test *test, int32_t *frames, nf_word *memory, size_t words, uintptr_t coprocessor)
{
    nf_decoder d;
    nf_digest tables = {0, 0};
    if (nf_init(&d, test->model, NF_TRIAL, memory, words)) return "memory";
    if (coprocessor && nf_attach(&d, coprocessor, test->program)) return "co-processor";
    for (uint32_t i = 0; i < test->trials; i++) {
        const char *stage = run_trial(&d, &test->trial[i], frames);
        if (stage) return stage;
    }
    /* A few trials do not reach every leaf of a forest, or the last bit of every constant. */
    for (const nf_array *a = test->tables->array; a != test->tables->array + test->tables->arrays; a++)
        digest_array(&tables, a->data, a->values, a->bytes);
    return differs(&tables, &test->tables->digest) ? "tables" : NULL;
}
