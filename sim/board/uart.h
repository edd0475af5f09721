// The host's serial port at exactly 115200 8N1. Its bytes come from standard input, and go to standard output.
#pragma once
#include <unistd.h>

#include <cstdint>

#include "pins.h"

struct Uart {
    static constexpr double BIT = 1e9 / 115200;
    bool to_board = true;
    double last_activity = 0;

    bool is_idle() const { return bits_in < 0 && bits_out < 0 && taken == held; }

    void fetch() {
        if (taken < held) return;
        const ssize_t n = read(0, buffer, sizeof buffer);
        taken = 0, held = n > 0 ? n : 0;
    }

    void step(double now, bool from_board) {
        if (bits_in < 0 && !from_board) bits_in = 0, next_in = now + BIT / 2;
        if (bits_in >= 0 && now >= next_in) {
            if (bits_in == 0) demand(!from_board, "UART: a start bit is too short");
            else if (bits_in < 9) byte_in = byte_in >> 1 | from_board << 7;
            next_in += BIT;
            if (++bits_in == 10) {
                demand(from_board, "UART: a stop bit is missing");
                if (write(1, &byte_in, 1)) {}  // With nobody to read it, a byte is lost, as on a wire.
                bits_in = -1, last_activity = now;
            }
        }
        if (bits_out < 0 && taken < held) frame_out = 0x200 | buffer[taken++] << 1, bits_out = 0, next_out = now;
        if (bits_out >= 0 && now >= next_out) {
            to_board = bits_out == 10 || frame_out >> bits_out & 1;
            next_out += BIT;
            if (++bits_out == 11) bits_out = -1, last_activity = now;
        }
    }

private:
    uint8_t buffer[256], byte_in = 0;
    int bits_in = -1, bits_out = -1, frame_out = 0;
    ssize_t taken = 0, held = 0;
    double next_in = 0, next_out = 0;
};
