/* Decodes a trial that `neurofix verify --port` sends, and answers with every stage's values. */
#include "board.h"
#include "nf_selftest.h"

static nf_digest lanes;
static uint32_t cycles;

static void taken(void)
{
    link_begin(BOARD_TAKEN, 0);
    link_end();
}

void replay_begin(nf_decoder *d)
{
    nf_reset(d);
    lanes.sum = lanes.sum_of_sums = cycles = 0;
    taken();
}

void replay_frames(nf_decoder *d, const message *m)
{
    const nf_model *model = d->model;
    const int32_t *frames = (const int32_t *)m->words;
    for (uint32_t left = m->count / model->channels, n; left; left -= n, frames += n * model->channels) {
        const uint32_t start = REG(CYCLES);
        n = nf_push(d, frames, left);
        cycles += REG(CYCLES) - start;
        nf_digest_lanes(&lanes, d, n);
        if (!d->ready) continue;
        link_begin(BOARD_RESULT, 3 + 2 * (model->raw_values + model->scores) + model->features + 2 + NF_SITES);
        link_word(cycles);
        link_words(&lanes, 2);
        link_words(d->raw, 2 * model->raw_values);
        link_words(d->features, model->features);
        link_words(d->scores, 2 * model->scores);
        link_word((uint32_t)d->decision);
        link_words(d->saturations, NF_SITES);
        link_word((uint32_t)d->fault);
        link_end();
        return;
    }
    taken();
}
