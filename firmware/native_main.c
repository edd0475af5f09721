/* Runs a model on the host: signals from the file argv[1], every stage's values to the file argv[2].
 * In: hop, adaptation rate, largest chunk, frames a signal, then the frames.
 * Out: records that start with their kind. */
#include <stdio.h>
#include <stdlib.h>

#include "neurofix.h"

extern const nf_model NF_MODEL;
enum { LANES, DECISION, SATURATIONS };
static FILE *out;

static void put(int64_t value) { fwrite(&value, sizeof value, 1, out); }

int main(int argc, char **argv)
{
    const nf_model *model = &NF_MODEL;
    FILE *in = argc == 3 ? fopen(argv[1], "rb") : NULL;
    uint32_t head[4], chunk = 1;
    nf_decoder d;
    if (!in || !(out = fopen(argv[2], "wb")) || fread(head, sizeof head, 1, in) != 1) return 2;
    const size_t words = nf_words(model, head[0]), length = head[3];
    nf_word *memory = malloc(words * sizeof *memory);
    int32_t *frames = malloc(length * model->channels * sizeof *frames);
    if (!memory || !frames) return 2;
    for (size_t i = 0; i < words; i++) memory[i].wide = 0x5A5A5A5A5A5A5A5A; /* Nothing may rely on zeroed memory. */
    if (nf_init(&d, model, head[0], memory, words)) return 2;
    d.adapt_rate = head[1];
    while (fread(frames, model->channels * sizeof *frames, length, in) == length) {
        for (size_t done = 0, n; done < length; done += n) {
            chunk = chunk * 1664525u + 1013904223u;
            n = 1 + (chunk >> 8) % head[2];
            n = nf_push(&d, frames + done * model->channels, n < length - done ? n : length - done);
            put(LANES), put((int64_t)n);
            for (size_t t = 0; t < n; t++)
                for (uint32_t l = 0; l < model->lanes; l++) put(d.lanes[l * NF_BLOCK + t]);
            if (!d.ready) continue;
            put(DECISION), put(1);
            for (uint32_t i = 0; i < model->raw_values; i++) put(d.raw[i]);
            for (uint32_t i = 0; i < model->features; i++) put(d.features[i]);
            for (uint32_t i = 0; i < model->scores; i++) put(d.scores[i]);
            put(d.decision);
        }
        put(SATURATIONS), put(1);
        for (int i = 0; i < NF_SITES; i++) put(d.saturations[i]);
    }
    free(memory), free(frames), fclose(in);
    return fclose(out) ? 2 : 0;
}
