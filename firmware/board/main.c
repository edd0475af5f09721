/* A board's main loop: it tests itself, then decodes the ADC's frames, and serves the UART between them. */
#include "board.h"

enum { CHANNELS = MACRO(CHANNELS), WORDS = MACRO(STREAM_WORDS)(MACRO(HOP)) };
enum { PIN_VALID = 16, PIN_STROBE = 32 };
#define RAIL 0x7F0000 /* Within 1% of the ADC's limit. */

static const uint8_t INPUTS[CHANNELS] = {BOARD_INPUTS};
static nf_word memory[WORDS];
static nf_decoder decoder;

static enum { SILENT, LISTENED_TO, STREAMING, REPLAYING } host;
static const char *failed_stage = "";
static uint32_t trouble, lost_frames, decisions, last_frame, strobe;
static uint32_t railed_for[CHANNELS]; /* The frames until a channel's last railed count has left window and lead-in. */
static uint32_t last_heard, last_report, last_try;
static int shown = NF_NO_DECISION;

/* The pins show a decision only while nothing casts doubt on it. */
static void show(int decision)
{
    const int valid = decision >= 0 && !(trouble & ~(uint32_t)BOARD_TROUBLE_COPROCESSOR);
    shown = valid ? decision : NF_NO_DECISION;
    REG(DECISION) = (valid ? (uint32_t)decision | PIN_VALID : 0) | strobe;
    REG(LEDS) = (trouble ? LED_FAULT : LED_WELL) | (valid ? (uint32_t)LED_FIRST_CLASS << decision : 0);
}

static void send_state(void)
{
    char stage[16] = {0};
    for (uint32_t i = 0; failed_stage[i] && i < sizeof stage; i++) stage[i] = failed_stage[i];
    link_begin(BOARD_STATE, 9);
    link_word(BOARD_VERSION);
    link_word(BOARD_MODEL_ID);
    link_word(BOARD_CLOCK_HZ);
    link_word(trouble);
    link_word(lost_frames);
    link_words(stage, 4);
    link_end();
    last_report = REG(CYCLES);
}

static void send_decision(uint32_t railed)
{
    link_begin(BOARD_DECISION, 6 + 2 * MODEL.scores);
    link_word(decisions);
    link_word(last_frame);
    link_word((uint32_t)decoder.decision);
    link_word(trouble);
    link_word(railed);
    link_word(lost_frames);
    link_words(decoder.scores, 2 * MODEL.scores);
    link_end();
    last_report = REG(CYCLES);
}

static void start_decoder(uint32_t hop)
{
    nf_init(&decoder, &MODEL, hop, memory, WORDS);
    trouble &= ~(uint32_t)BOARD_TROUBLE_COPROCESSOR;
    if (nf_attach(&decoder, BOARD_COPROCESSOR_BASE, &PROGRAM)) trouble |= BOARD_TROUBLE_COPROCESSOR;
    nf_decisions_only(&decoder, hop != NF_TRIAL);
}

static void start_adc(void)
{
    trouble = adc_start() ? trouble & ~(uint32_t)BOARD_TROUBLE_NO_ADC : trouble | BOARD_TROUBLE_NO_ADC;
    last_try = REG(CYCLES);
    nf_reset(&decoder);
    show(NF_NO_DECISION);
}

static void serve(int next)
{
    if (host == REPLAYING && next != REPLAYING) {
        start_decoder(MACRO(HOP));
        start_adc();
    }
    host = next;
}

static void obey(const message *m)
{
    last_heard = REG(CYCLES);
    if (m->kind == BOARD_IDENTIFY || m->kind == BOARD_LISTEN) {
        serve(m->kind == BOARD_LISTEN ? LISTENED_TO : SILENT);
        send_state();
    } else if (m->kind == BOARD_TRIAL) {
        if (host != REPLAYING) {
            adc_stop();
            show(NF_NO_DECISION);
            start_decoder(NF_TRIAL);
        }
        host = REPLAYING;
        replay_begin(&decoder);
    } else if (m->kind == BOARD_FRAMES && host == REPLAYING) {
        replay_frames(&decoder, m);
    }
}

static void decode(const adc_frame *frame)
{
    int32_t counts[CHANNELS];
    uint32_t railed = 0;
    const uint32_t before = trouble;
    if (frame->number != last_frame + 1) { /* Filters cannot bridge a gap. */
        lost_frames += frame->number - last_frame - 1;
        trouble |= BOARD_TROUBLE_LOST_FRAME;
        nf_reset(&decoder);
    }
    last_frame = frame->number;
    for (uint32_t c = CHANNELS; c--;) {
        const int32_t count = counts[c] = frame->counts[INPUTS[c]];
        if (count >= RAIL || count <= -RAIL) railed_for[c] = MACRO(TRIAL_FRAMES);
        else if (railed_for[c]) railed_for[c]--;
        railed = railed << 1 | (railed_for[c] != 0);
    }
    trouble = railed ? trouble | BOARD_TROUBLE_RAILED : trouble & ~(uint32_t)BOARD_TROUBLE_RAILED;
    if (!*failed_stage && nf_push(&decoder, counts, 1) && decoder.ready) {
        trouble &= ~(uint32_t)BOARD_TROUBLE_LOST_FRAME;
        if (decoder.fault) trouble |= BOARD_TROUBLE_COPROCESSOR;
        show(decoder.decision);
        strobe ^= PIN_STROBE; /* Only once the other pins are right. */
        show(decoder.decision);
        if (host == LISTENED_TO) send_decision(railed);
        decisions++;
    } else if (trouble != before) {
        show(NF_NO_DECISION);
        if (host == LISTENED_TO) send_state();
    }
    if (host == STREAMING) cyton_packet(frame, shown, decisions, trouble);
}

/* What is due when there is no byte and no frame. */
static void keep_watch(void)
{
    const uint32_t now = REG(CYCLES);
    if (host == REPLAYING) {
        if (now - last_heard > MILLISECONDS(5000)) serve(SILENT);
        return;
    }
    if (trouble & BOARD_TROUBLE_NO_ADC) {
        if (now - last_try < MILLISECONDS(1000)) {
            if (host == LISTENED_TO && now - last_report > MILLISECONDS(500)) send_state();
            return;
        }
        REG(BUSY) = 1;
        start_adc();
    } else if (adc_is_lost()) {
        REG(BUSY) = 1;
        adc_stop();
        trouble |= BOARD_TROUBLE_NO_ADC;
        last_try = now;
        show(NF_NO_DECISION);
    } else if (now - last_report <= MILLISECONDS(500)) {
        return;
    }
    if (host == LISTENED_TO) send_state();
}

int main(void)
{
    static message incoming;
    const char *stage = BOARD_SELFTEST(memory, WORDS, BOARD_COPROCESSOR_BASE);
    if (stage) {
        failed_stage = stage;
        trouble = BOARD_TROUBLE_SELF_TEST;
    }
    show(NF_NO_DECISION);
    start_decoder(MACRO(HOP));
    start_adc();
    for (;;) {
        adc_frame frame;
        const int heard = link_poll(&incoming);
        const int has_frame = host != REPLAYING && heard != LINK_MESSAGE && adc_take(&frame);
        REG(BUSY) = heard != LINK_NOTHING || has_frame;
        if (has_frame) decode(&frame);
        if (heard == LINK_MESSAGE) {
            obey(&incoming);
        } else if (heard >= 0 && heard < LINK_MESSAGE) {
            const int streaming = cyton_command(heard, host == STREAMING);
            if (streaming >= 0) serve(streaming ? STREAMING : SILENT);
        } else if (!has_frame) {
            keep_watch();
        }
    }
}
