/* One ADS1299, or two in a daisy chain that share every input pin and so get the same settings. From TI's SBAS499. */
#include "board.h"

enum { RESET = 0x06, START = 0x08, STOP = 0x0A, RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };
enum { ID = 0x00, CONFIG1 = 0x01, CONFIG3 = 0x03, CH1SET = 0x05, MISC1 = 0x15 };
enum { QUEUE_FRAMES = 128, FRAME_WORDS = 1 + ADC_INPUTS, MOST_BAD_FRAMES = 50 };
#define DECODING MICROSECONDS(3) /* Four periods of its 2.048 MHz clock. */

static int32_t room[QUEUE_FRAMES * FRAME_WORDS];
static nf_queue queue = {room, FRAME_WORDS, QUEUE_FRAMES, 0, 0, 0};
static uint32_t number, ready_count;
static volatile uint32_t last_good, bad_frames;

static void deselect(void)
{
    wait(DECODING);
    REG(SELECT) = SELECT_NONE;
}

/* Sends `count` bytes from the top of `bytes` down, and returns the last that came back. */
static uint32_t command(uint32_t bytes, uint32_t count)
{
    uint32_t answer = 0;
    REG(SELECT) = SELECT_ADC;
    while (count--) answer = spi(bytes >> 8 * count);
    deselect();
    wait(DECODING);
    return answer;
}

static uint32_t read_register(uint32_t address) { return command((RREG | address) << 16, 3); }

static int set_register(uint32_t address, uint32_t value)
{
    command((WREG | address) << 16 | value, 3);
    return read_register(address) >> 1 == value >> 1; /* The last bit of CONFIG3 is a status. */
}

void adc_stop(void)
{
    interrupts(0);
    command(SDATAC, 1);
    command(STOP, 1);
}

int adc_start(void)
{
    static int powered;
    int answers;
    interrupts(0);
    while (!powered && REG(CYCLES) < MILLISECONDS(140)) {} /* It takes 2^18 periods after power-on. */
    powered = 1;
    command(RESET, 1);
    wait(MICROSECONDS(12));
    command(SDATAC, 1);
    answers = (read_register(ID) & 0x1F) == 0x1E;
    answers = answers && set_register(CONFIG1, 0x90 | BOARD_RATE_CODE);
    answers = answers && set_register(CONFIG3, 0xEC); /* Its own reference, and the bias electrode at mid-supply. */
    answers = answers && set_register(MISC1, 0x20);   /* SRB1 is every input's reference electrode. */
    for (uint32_t input = 0; input < 8; input++)
        answers = answers && set_register(CH1SET + input, BOARD_GAIN_CODE << 4);
    if (!answers) return 0;
    wait(MILLISECONDS(155)); /* The reference settles. */
    ready_count = REG(FRAMES);
    queue.tail = queue.head;
    bad_frames = 0;
    last_good = REG(CYCLES);
    command(START, 1);
    command(RDATAC, 1);
    interrupts(1);
    return 1;
}

static uint32_t read_word(void)
{
    const uint32_t high = spi(0), middle = spi(0);
    return (high << 8 | middle) << 8 | spi(0);
}

static int is_status(uint32_t word) { return word >> 20 == 0xC; }

/* Some revisions of the data sheet show a spare bit between two chips, and some none. The status word tells. */
void adc_interrupt(void)
{
    uint32_t count, words[9 * BOARD_ADCS + 1];
    adc_frame frame;
    int good;
    REG(BUSY) = 1;
    count = REG(FRAMES);
    frame.number = number += (count - ready_count - 1) % 16 + 1;
    ready_count = count;
    REG(SELECT) = SELECT_ADC;
    for (uint32_t i = 0; i < 9 * BOARD_ADCS; i++) words[i] = read_word();
    if (BOARD_ADCS == 2 && !is_status(words[9 * (BOARD_ADCS - 1)])) {
        words[9 * BOARD_ADCS] = spi(0) << 16;
        for (uint32_t i = 9; i < 9 * BOARD_ADCS; i++) words[i] = (words[i] << 1 | words[i + 1] >> 23) & 0xFFFFFF;
    }
    deselect();
    good = 1;
    for (uint32_t chip = 0; chip < BOARD_ADCS; chip++) {
        good &= is_status(words[9 * chip]);
        for (uint32_t i = 0; i < 8; i++)
            frame.counts[8 * chip + i] = (int32_t)(words[9 * chip + 1 + i] ^ 0x800000) - 0x800000;
    }
    bad_frames = good ? 0 : bad_frames + 1;
    if (!good) return;
    last_good = REG(CYCLES);
    nf_queue_put(&queue, (const int32_t *)&frame);
}

int adc_take(adc_frame *frame) { return (int)nf_queue_take(&queue, (int32_t *)frame, 1); }

int adc_is_lost(void)
{
    const uint32_t since = last_good;
    return bad_frames > MOST_BAD_FRAMES || REG(CYCLES) - since > MILLISECONDS(250);
}
