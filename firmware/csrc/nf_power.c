/* Energies that grow as samples arrive, modulo 2^64, so that a window's is a difference.
 * State: a clock, then a sum for each lane. A window's snapshot is the sums at its start. */
#include "nf_stages.h"

void nf_power_feed(nf_decoder *d, const nf_extractor *e, uint32_t n)
{
    const nf_power *s = (const nf_power *)e->settings;
    uint64_t *sums = (uint64_t *)nf_wides(d, e->state + NF_CLOCK_WORDS);
    NF_STAGE(NF_STAGE_POWER);
    for (uint32_t done = 0, run; done < n; done += run) {
        int32_t slot;
        run = n - done;
        slot = nf_snapshot_due(d, nf_narrows(d, e->state), 0, &run);
        for (uint32_t l = 0; l < s->lanes; l++) {
            const int32_t *x = d->lanes + s->lane[l] * NF_BLOCK + done, *end = x + run;
            uint64_t sum = sums[l];
            if (slot >= 0) nf_wides(d, nf_snapshot(d, e, (uint32_t)slot))[l] = (int64_t)sum;
            for (; x < end; x++) sum += (uint64_t)((int64_t)*x * *x);
            sums[l] = sum;
        }
    }
}

void nf_power_finish(nf_decoder *d, const nf_extractor *e, int64_t *raw)
{
    const nf_power *s = (const nf_power *)e->settings;
    const uint64_t *now = (uint64_t *)nf_wides(d, e->state + NF_CLOCK_WORDS);
    const uint64_t *then = (uint64_t *)nf_wides(d, nf_snapshot(d, e, d->slot));
    int64_t pool = 0;
    int32_t reference;
    NF_STAGE(NF_STAGE_POWER);
    for (uint32_t p = 0; p < s->pooled; p++)
        pool += nf_wide((int64_t)(now[s->pool[p]] - then[s->pool[p]]), s->pool_weights[p]);
    reference = s->pooled ? nf_log2(pool) : 0;
    for (uint32_t o = 0; o < e->outputs; o++) {
        const int64_t energy = (int64_t)(now[s->output[o]] - then[s->output[o]]);
        raw[o] = s->log ? nf_log2(energy) - reference : energy;
    }
}
