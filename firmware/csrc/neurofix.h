/* neurofix runtime: ADC counts in, decisions out. Freestanding C99; the caller owns all memory. */
#ifndef NEUROFIX_H
#define NEUROFIX_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define NF_BLOCK 32u /* The most frames that one nf_push takes. */
#define NF_TRIAL 0u  /* As a hop: decide once, then start again from rest. */
#define NF_NO_DECISION (-1)

enum nf_site { NF_SITE_INPUT, NF_SITE_LANES, NF_SITE_FEATURES, NF_SITE_SCORES, NF_SITES };
enum nf_stage {
    NF_STAGE_FILTER, NF_STAGE_SPECTRUM, NF_STAGE_AR, NF_STAGE_POWER,
    NF_STAGE_FEATURES, NF_STAGE_SCORES, NF_STAGE_DECISION,
    /* An export lists further kinds here. */ NF_STAGES
};

/* Why a decoder left the co-processor. */
enum nf_fault {
    NF_FAULT_NONE,
    NF_FAULT_TIMEOUT, /* Samples did not come: the core was reset, or has no clock. */
    NF_FAULT_STATUS   /* The core lost its program, dropped a frame, or ignored an access. */
};

/* Working memory is an array of these. A model's header says how many. */
typedef union {
    int64_t wide;
    int32_t narrow[2];
} nf_word;

/* Generated. `stages` is private. */
typedef struct {
    uint32_t channels, lanes, classes, raw_values, features, scores;
    uint32_t lead_in, window, hop; /* In frames. A frame is one count of each channel. */
    const char *const *channel_names, *const *class_names; /* UTF-8. */
    const struct nf_stages *stages;
} nf_model;

typedef struct nf_decoder {
    const nf_model *model;
    uint32_t adapt_rate; /* Set it to track drift by 2^-rate a decision. 0, as nf_init leaves it, is off. */

    /* To read after nf_push. */
    int ready;                      /* The push completed a decision. */
    int decision;                   /* The latest: a class, or NF_NO_DECISION. */
    int32_t *lanes;                 /* lanes[lane * NF_BLOCK + frame], for the frames just taken. */
    int64_t *raw, *scores;          /* Of the latest decision, as are the features. */
    int32_t *features;
    uint32_t saturations[NF_SITES]; /* Since the reset. */
    int fault;                      /* An nf_fault. It stays until nf_init, or an nf_attach that succeeds. */

    /* Private. */
    nf_word *memory;
    int64_t *drift;
    uint32_t hop, slots, slot, lead_in, until_decision;
    int started, spoiled;
    int (*filter)(struct nf_decoder *, const int32_t *frames, uint32_t n);
    uintptr_t coprocessor;
    uint32_t queued_frames, patience;
    const struct nf_engine *engine;
    uint32_t until_pause, room, unfed, calm;
    int decisions_only, quiet, summing;
} nf_decoder;

/* `hop` is NF_TRIAL, or the frames between a stream's decisions. Returns 0, or -1 if `words` is too few. */
int nf_init(nf_decoder *decoder, const nf_model *model, uint32_t hop, nf_word *memory, size_t words);
size_t nf_words(const nf_model *model, uint32_t hop);

/* Starts again from rest. The drift that adaptation has learned stays. */
void nf_reset(nf_decoder *decoder);

/* Takes up to `n` frames, stopping at a decision, and returns how many. The bits do not depend on the chunking. */
size_t nf_push(nf_decoder *decoder, const int32_t *frames, size_t n);

/* Loads the model into the co-processor at `base`, resets the decoder, and filters there from now on. If the core has
 * a feature engine, that also keeps the sums that the features are made of.
 * Returns 0, or -1 if `program` is not this model's, there is no such core, or the model does not fit it; filtering
 * then stays in software.
 * If the core fails later, nf_push sets `fault` and goes on in software, from rest. A stream's next decision then comes
 * after a new lead-in and window. A trial that was under way ends on time, with NF_NO_DECISION. */
typedef struct {
    const uint32_t *words;
    uint32_t length;
} nf_program;
int nf_attach(nf_decoder *decoder, uintptr_t base, const nf_program *program);

/* Resets the decoder. With `only`, the caller promises not to read `lanes`, and to read `saturations` only with a
 * decision. A feature engine then keeps the samples to itself, and nf_push does not wait for it between decisions. */
void nf_decisions_only(nf_decoder *decoder, int only);

/* Frames from one interrupt handler to one main loop, on one core. Zero it, then set the first three fields. */
typedef struct {
    volatile int32_t *frames;
    uint32_t channels, capacity; /* `frames` holds channels * capacity counts; one frame's room stays free. */
    volatile uint32_t head, tail;
    volatile uint32_t overruns; /* Frames dropped because the queue was full. */
} nf_queue;
int nf_queue_put(nf_queue *queue, const int32_t *frame);          /* 0, or -1 for an overrun. */
size_t nf_queue_take(nf_queue *queue, int32_t *frames, size_t n); /* Up to n frames; returns how many. */

#ifdef __cplusplus
}
#endif
#endif
