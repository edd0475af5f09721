/* What the kernels and the generated tables share. Each kernel follows the project's docs/arithmetic.md, and says at
 * its top how it scales and whether it can overflow. A lane is one spatial filter followed by second-order sections. */
#ifndef NF_STAGES_H
#define NF_STAGES_H

#include "neurofix.h"
#include "nf_math.h"

/* To profile, define NF_STAGE(stage). It runs as each stage begins, and with NF_STAGES as nf_push returns. */
#ifndef NF_STAGE
#define NF_STAGE(stage) ((void)0)
#endif

struct nf_stages;

/* Signed integers of the narrowest type that holds their word length. */
typedef struct {
    const void *data;
    uint8_t bytes;
} nf_table;

/* A lane's input is the channel `source` if its row is that channel alone, with a weight of 1. Else `source` is the
 * last lane with its row: the first such lane mixes the row into that one's place, where it lasts until all have read
 * it. */
typedef struct {
    uint16_t source, terms;
    uint16_t first_section; /* Lanes with the same filter share its coefficients. */
    uint8_t sections, shift, direct, mixes;
    uint8_t fused; /* Its last section also rounds the sample. */
} nf_lane;

/* An extractor turns lane samples into raw values. Its state lies in the decoder's memory, and so does one snapshot for
 * each open window. Offsets count words. */
struct nf_extractor;
typedef void nf_feeder(nf_decoder *, const struct nf_extractor *, uint32_t n);     /* Takes the n newest samples. */
typedef void nf_finisher(nf_decoder *, const struct nf_extractor *, int64_t *raw); /* At the end of a window. */
typedef struct nf_extractor {
    nf_feeder *feed;
    nf_finisher *finish;
    const void *settings;
    uint32_t outputs, state, snapshot;
    uint32_t served; /* A feature engine takes the place of `feed`. */
} nf_extractor;

/* A transform writes `outputs` raw values or features, from number `first` on. It may read those before them. */
struct nf_transform;
typedef void nf_applier(nf_decoder *, const struct nf_transform *, const int64_t *raw);
typedef struct nf_transform {
    nf_applier *apply;
    const void *settings;
    uint32_t first, outputs;
} nf_transform;

/* A scorer turns `inputs` features into `rows` scores. */
struct nf_scorer;
typedef void nf_score(nf_decoder *, const struct nf_scorer *, int64_t *scores);
typedef struct nf_scorer {
    nf_score *score;
    const void *settings;
    uint32_t inputs, rows;
    uint32_t difference;   /* 1 if the rows are two classes, whose scores become one. */
    const uint16_t *input; /* Which features. NULL for the first ones, in order. */
} nf_scorer;

enum nf_tie { NF_TIE_NONE, NF_TIE_FIRST, NF_TIE_MARGIN };
typedef struct nf_node {
    int (*choose)(const struct nf_node *, const int64_t *scores);
    const int64_t *least_lead; /* For each of its scores. NULL in a model that always decides. */
    uint8_t tie, outcomes;
    uint16_t first_score;
    const uint16_t *outcome;
} nf_node;

struct nf_stages {
    uint8_t input_left, input_right; /* The shifts that align a count to the state word. One of them is 0. */
    uint8_t input_bits, frac_bits, sample_bits, feature_bits;
    /* Each nf_form that occurs: among the fused sections in the second, else in the first. */
    uint8_t forms, last_forms;
    uint8_t mixed, all_fused;  /* Some lane is not direct; every lane is fused. */
    const nf_lane *lane;
    int (*software)(nf_decoder *, const int32_t *frames, uint32_t n); /* The lanes. It returns NF_FAULT_NONE. */
    void (*one_frame)(nf_decoder *, const int32_t *frame, uint32_t at, uint32_t also_at); /* Places in `lanes`. */
    const int32_t *sections; /* b0, b1, b2, -a1, -a2 of each. */
    const uint16_t *term_channel;
    nf_table term_weight;
    uint32_t extractors, transforms, scorers;
    /* Compilers lay the tables out in this order. Those that only a decision reads share cache lines. */
    const nf_transform *transform;
    const nf_scorer *scorer;
    const nf_extractor *extractor;
    const int64_t *centre;
    const nf_node *node;
    /* The decoder's memory, as offsets in words. A reset zeroes it from `first` to `state_end`. A stream's frame
     * history follows, then come the snapshots. A block of one frame is also written to `single`, where its samples
     * share cache lines. */
    uint32_t drift, raw, scores, features, lanes, single, scratch, first, filter, state_end, history_words;
    uint32_t snapshot_words;
    uint32_t program_crc; /* Of the co-processor's program for these lanes. */
    const struct nf_engine *engine; /* NULL if the export has none, or it would serve no extractor. */
};

/* What the decoder needs of a feature engine's driver. It calls it through here, so that other exports link none. */
struct nf_engine {
    /* Loads the engine's program, and returns whether the core took it. */
    int (*load)(nf_decoder *);
    /* Does the work of `filter` and of the served extractors' `feed`. It may lower `*n`. Returns an nf_fault. */
    int (*push)(nf_decoder *, const int32_t *frames, uint32_t *n);
    uint32_t serves_all;
    uint32_t skipped;  /* Frames of the lead-in before it is started. */
    uint32_t early;    /* 1 if the sums are also read one frame before a window ends. */
    uint32_t patience; /* The most cycles by which it can hold up a block. */
    uint32_t services;
    const struct nf_service *service;
    nf_program program;
};

void nf_scores(nf_decoder *);
int nf_highest(const nf_node *, const int64_t *scores);
int nf_sign(const nf_node *, const int64_t *scores);
int nf_vote(const nf_node *, const int64_t *scores);
int nf_clear_highest(const nf_node *, const int64_t *scores);
int nf_clear_vote(const nf_node *, const int64_t *scores);
int nf_decide(nf_decoder *);

/* The decoder's memory at an offset, as 64-bit or as 32-bit values. */
static inline int64_t *nf_wides(const nf_decoder *d, uint32_t offset)
{
    return (int64_t *)(void *)(d->memory + offset);
}
static inline int32_t *nf_narrows(const nf_decoder *d, uint32_t offset)
{
    return (int32_t *)(void *)(d->memory + offset);
}

/* The offset of an extractor's snapshot for the window in `slot`. */
static inline uint32_t nf_snapshot(const nf_decoder *d, const nf_extractor *e, uint32_t slot)
{
    const struct nf_stages *s = d->model->stages;
    return s->state_end + (d->hop ? s->history_words : 0) + slot * s->snapshot_words + e->snapshot;
}

/* An extractor's clock says when to take a snapshot: `first_at` samples into each window. */
#define NF_CLOCK_WORDS 2u
enum {
    NF_FED,  /* Samples since the last snapshot. */
    NF_WAIT, /* Samples between two snapshots, or 0 before the first. */
    NF_SLOT  /* Where the next one goes. */
};

/* Returns the slot of a snapshot that is due now, or -1. Cuts `*n`, the samples about to be fed, short at the next. */
static inline int32_t nf_snapshot_due(const nf_decoder *d, int32_t *clock, uint32_t first_at, uint32_t *n)
{
    int32_t due = -1;
    uint32_t left;
    if (clock[NF_FED] == (clock[NF_WAIT] ? clock[NF_WAIT] : (int32_t)first_at)) {
        due = clock[NF_SLOT];
        clock[NF_FED] = 0;
        clock[NF_WAIT] = d->hop ? (int32_t)d->hop : INT32_MAX;
        clock[NF_SLOT] = (uint32_t)due + 1 == d->slots ? 0 : due + 1;
    }
    left = (clock[NF_WAIT] ? (uint32_t)clock[NF_WAIT] : first_at) - (uint32_t)clock[NF_FED];
    if (*n > left) *n = left;
    clock[NF_FED] += (int32_t)*n;
    return due;
}

/* For an extractor whose state starts with its outputs. */
static inline void nf_hand_over(const nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    const volatile int64_t *values = nf_wides(d, e->state);
    for (const int64_t *end = raw + e->outputs; raw < end;) *raw++ = *values++;
}

static inline int32_t nf_at(nf_table table, uint32_t i)
{
    if (table.bytes == 4) return ((const int32_t *)table.data)[i];
    return table.bytes == 2 ? ((const int16_t *)table.data)[i] : ((const int8_t *)table.data)[i];
}

/* Counts `n` saturations. A counter stops at its largest value. */
static inline void nf_count(nf_decoder *d, enum nf_site site, uint32_t n)
{
    const uint32_t sum = d->saturations[site] + n;
    d->saturations[site] = sum < n ? UINT32_MAX : sum;
}

#endif
