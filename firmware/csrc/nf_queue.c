/* A queue with one writer and one reader. Each moves only its own index, so neither masks interrupts. */
#include "neurofix.h"

static uint32_t next(const nf_queue *q, uint32_t index) { return index + 1 == q->capacity ? 0 : index + 1; }

int nf_queue_put(nf_queue *q, const int32_t *frame)
{
    const uint32_t head = q->head;
    if (next(q, head) == q->tail) {
        if (q->overruns != UINT32_MAX) q->overruns = q->overruns + 1;
        return -1;
    }
    for (uint32_t c = 0; c < q->channels; c++) q->frames[head * q->channels + c] = frame[c];
    q->head = next(q, head);
    return 0;
}

size_t nf_queue_take(nf_queue *q, int32_t *frames, size_t n)
{
    size_t taken = 0;
    for (uint32_t tail = q->tail; taken < n && tail != q->head; taken++) {
        for (uint32_t c = 0; c < q->channels; c++) *frames++ = q->frames[tail * q->channels + c];
        q->tail = tail = next(q, tail);
    }
    return taken;
}
