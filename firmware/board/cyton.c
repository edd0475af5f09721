/* OpenBCI's Cyton protocol, as far as recording needs it. The settings are the model's, and cannot be changed. */
#include "board.h"

enum { PACKET_START = 0xA0, USER_DEFINED_END = 0xC2 };

static uint32_t packets;

static void say(const char *text)
{
    while (*text) link_byte((uint8_t)*text++);
}

int cyton_command(int letter, int streaming)
{
    if (letter == 'b') {
        packets = 0;
        if (BOARD_RATE_HZ == 250) return 1;
        say("Failure: packets fit the line only at 250 Hz$$$");
    }
    if (letter == 'v') say("OpenBCI V3 8-16 channel\nneurofix\nFirmware: v3.1.2\n$$$");
    if (letter == 'd' && !streaming) {
        /* After this command a recorder takes the gain to be 24, and would store wrong volts for any other. */
        if (BOARD_RATE_HZ == 250 && BOARD_GAIN_CODE == 6) say("updating channel settings to default$$$");
        else say("Failure: this firmware is not for a gain of 24 at 250 Hz$$$");
    }
    if ((letter == 'X' || letter == 'Z') && !streaming) say("Failure: the settings are fixed$$$");
    return letter == 'v' || letter == 's' ? 0 : -1;
}

/* The six auxiliary bytes are the latest decision, the number of decisions, the trouble, and the frame's own number. */
void cyton_packet(const adc_frame *frame, int decision, uint32_t decisions, uint32_t trouble)
{
    static uint32_t first;
    if (!packets++) first = frame->number;
    link_byte(PACKET_START);
    link_byte(frame->number - first);
    for (uint32_t input = 0; input < 8; input++) {
        const uint8_t *count = (const uint8_t *)&frame->counts[input];
        link_byte(count[2]);
        link_byte(count[1]);
        link_byte(count[0]);
    }
    link_byte((uint32_t)decision);
    link_byte(decisions);
    link_byte(trouble);
    link_byte(frame->number >> 16);
    link_byte(frame->number >> 8);
    link_byte(frame->number);
    link_byte(USER_DEFINED_END);
}
