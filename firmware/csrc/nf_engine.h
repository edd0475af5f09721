/* What the feature engine's driver shares with the extractors that the engine serves.
 *
 * The engine's sums grow from its start on, modulo 2^64. The driver has it pause where a window's snapshot is due and
 * where a window ends, and each extractor then collects what its `feed` would have left in the decoder's memory. */
#ifndef NF_ENGINE_H
#define NF_ENGINE_H

#include "neurofix_regs.h"
#include "nf_stages.h"

/* When an extractor collects: at one of these, or for the snapshot in the slot of that number. Returns an nf_fault. */
enum { NF_AT_END = -1, NF_BEFORE_END = -2 };
typedef int nf_collector(nf_decoder *, const struct nf_service *, int32_t when);

typedef struct nf_service {
    nf_collector *collect;
    const nf_extractor *extractor;
    uint32_t first_sum, sums;
    uint32_t snapshot_at; /* Frames from the engine's start to the first window's snapshot. */
    uint32_t clock;       /* The offset of two counters: the frames until the next snapshot, and its slot. */
    uint32_t running;     /* The offset of the sums in the extractor's state. */
    const uint16_t *cell; /* For each lane whose past it reads: the cell of the newest sample. */
} nf_service;

int nf_engine_load(nf_decoder *);
int nf_engine_push(nf_decoder *, const int32_t *frames, uint32_t *n);
nf_collector nf_collect_sums, nf_collect_burg, nf_collect_spectrum;

/* Each returns an nf_fault. The cells come newest first, and are stored from `last` downwards. */
int nf_read_sums(const nf_decoder *, uint32_t first, uint32_t n, uint64_t *sums);
int nf_read_cells(const nf_decoder *, uint32_t first, uint32_t n, int32_t *last);
int nf_check_core(nf_decoder *, uintptr_t base); /* Also reads the counters of saturations. */

#endif
