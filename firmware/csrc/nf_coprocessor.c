/* The co-processor's driver: the same lanes as nf_filter, computed in hardware. */
#include "neurofix_regs.h"
#include "nf_stages.h"

static void filter(nf_decoder *d, const int32_t *frames, uint32_t n)
{
    const uintptr_t base = d->coprocessor;
    const uint32_t channels = d->model->channels, lanes = d->model->lanes;
    uint32_t written = 0, read = 0;
    if (!d->started) NF_REG_WRITE(base, NF_REG_COMMAND, NF_COMMAND_CLEAR_MASK);
    while (read < n) {
        const uint32_t levels = NF_REG_READ(base, NF_REG_LEVELS);
        uint32_t room = NF_FIELD(levels, NF_LEVELS_INPUT_FREE), ready = NF_FIELD(levels, NF_LEVELS_OUTPUT_READY);
        /* A few frames ahead keep the core busy, and leave the rest to be written while it works. */
        for (; written < n && written < read + 8 && room >= channels; written++, room -= channels)
            for (const int32_t *end = frames + channels; frames < end;)
                NF_REG_WRITE(base, NF_REG_INPUT, (uint32_t)*frames++);
        for (; ready >= lanes; read++, ready -= lanes)
            for (uint32_t l = 0; l < lanes; l++)
                d->lanes[l * NF_BLOCK + read] = (int32_t)NF_REG_READ(base, NF_REG_OUTPUT);
    }
    d->saturations[NF_SITE_INPUT] = NF_REG_READ(base, NF_REG_INPUT_SATURATIONS);
    d->saturations[NF_SITE_LANES] = NF_REG_READ(base, NF_REG_LANE_SATURATIONS);
}

int nf_attach(nf_decoder *d, uintptr_t base, const nf_program *program)
{
    nf_reset(d);
    d->filter = nf_filter;
    if (NF_FIELD(NF_REG_READ(base, NF_REG_ID), NF_ID_MAGIC) != NF_CORE_MAGIC) return -1;
    NF_REG_WRITE(base, NF_REG_CONTROL, 0);
    NF_REG_WRITE(base, NF_REG_COMMAND, NF_COMMAND_LOAD_MASK);
    for (uint32_t i = 0; i < program->length; i++) NF_REG_WRITE(base, NF_REG_PROGRAM, program->words[i]);
    if (!NF_FIELD(NF_REG_READ(base, NF_REG_STATUS), NF_STATUS_LOADED)) return -1;
    d->coprocessor = base;
    d->filter = filter;
    return 0;
}
