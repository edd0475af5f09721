/* The messages of protocol.py, on the UART. */
#include "board.h"

static uint32_t crc_out;

static uint32_t crc_step(uint32_t crc, uint32_t byte)
{
    crc ^= byte;
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    return crc;
}

void link_byte(uint32_t byte)
{
    while (!(REG(STATUS) & 1)) {}
    REG(UART) = byte;
}

static void put(uint32_t value, uint32_t bytes)
{
    for (; bytes; bytes--, value >>= 8) {
        crc_out = crc_step(crc_out, value & 0xFF);
        link_byte(value);
    }
}

void link_begin(uint32_t kind, uint32_t words)
{
    link_byte(BOARD_SYNC);
    crc_out = UINT32_MAX;
    put(words << 8 | kind, 3);
}

void link_word(uint32_t word) { put(word, 4); }

void link_words(const void *words, uint32_t count)
{
    for (uint32_t i = 0; i < 4 * count; i++) put(((const uint8_t *)words)[i], 1);
}

void link_end(void) { put(~crc_out, 4); }

/* A message that is garbled, too long or cut short is dropped, and the host asks again. */
int link_poll(message *m)
{
    static uint32_t taken, crc, last_byte_at; /* `taken` counts from the SYNC. */
    const uint32_t read = REG(UART), byte = read & 0xFF;
    if (!(read >> 8)) {
        if (taken && REG(CYCLES) - last_byte_at > MILLISECONDS(200)) taken = 0;
        return taken ? LINK_MORE : LINK_NOTHING;
    }
    last_byte_at = REG(CYCLES);
    if (!taken && byte != BOARD_SYNC) return (int)byte;
    crc = taken ? crc_step(crc, byte) : UINT32_MAX;
    if (taken == 1) m->kind = byte;
    else if (taken == 2) m->count = byte;
    else if (taken == 3) m->count |= byte << 8;
    else if (taken && taken < 4 + 4 * m->count) ((uint8_t *)m->words)[taken - 4] = (uint8_t)byte;
    if (++taken < 4) return LINK_MORE;
    if (m->count <= BOARD_MOST_WORDS_IN && taken < 8 + 4 * m->count) return LINK_MORE;
    taken = 0;
    /* As after any right CRC. */
    return m->count <= BOARD_MOST_WORDS_IN && crc == 0xDEBB20E3u ? LINK_MESSAGE : LINK_MORE;
}
