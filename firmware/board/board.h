/* What the parts of a board's firmware share. */
#ifndef BOARD_H
#define BOARD_H

#include BOARD_SELFTEST_HEADER
#include "registers.h"

void interrupts(int on);

/* ads1299.c. A frame's number counts lost frames too, so a gap shows. */
enum { ADC_INPUTS = 8 * BOARD_ADCS };
typedef struct {
    uint32_t number;
    int32_t counts[ADC_INPUTS];
} adc_frame;
int adc_start(void); /* Returns whether an ADS1299 answered. */
void adc_stop(void);
int adc_take(adc_frame *); /* Returns whether there was one. */
int adc_is_lost(void);     /* It has stopped giving frames, or gives only bad ones. */

/* link.c: the messages of protocol.py. */
typedef struct {
    uint32_t kind, count;
    uint32_t words[BOARD_MOST_WORDS_IN];
} message;
enum { LINK_NOTHING = -1, LINK_MESSAGE = 256, LINK_MORE };
int link_poll(message *); /* One of those, or a byte outside any message. */
void link_byte(uint32_t byte);
void link_begin(uint32_t kind, uint32_t words);
void link_words(const void *words, uint32_t count);
void link_word(uint32_t word);
void link_end(void);

/* cyton.c. A command returns whether frames are to be streamed from now on, or -1 if it changes nothing. */
int cyton_command(int letter, int streaming);
void cyton_packet(const adc_frame *, int decision, uint32_t decisions, uint32_t trouble);

/* replay.c: a trial that the host sends. */
void replay_begin(nf_decoder *);
void replay_frames(nf_decoder *, const message *);

#endif
