// ADS1299s in a daisy chain, after TI's SBAS499. They hold the host to its commands and timing, and give the counts
// that their registers call for.
#pragma once
#include <algorithm>
#include <cstdint>
#include <vector>

#include "pins.h"

struct Ads1299 {
    static constexpr double T_CLK = 1e9 / 2.048e6;
    int chips = 1;
    int spare_bit = 0;       // Between two chips.
    int gain_given = 24;     // The gain at which the samples are the counts.
    long garbled_frame = -1;  // Its status word is wrong.
    bool repeats = false;
    std::vector<int32_t> samples;  // Sixteen inputs a frame.

    bool dout = false, drdy_n = true;
    long frames = 0;
    double next_frame = 1e300;

    Ads1299() { reset(); }
    double period() const { return T_CLK * (128 << (registers[1] & 7)); }
    bool is_through() const { return !repeats && frames * 16 >= (long)samples.size(); }

    // DOUT is wrong until its delay is over.
    void settle(double now) {
        if (now >= dout_at) dout = coming;
    }

    void step(double now, bool cs_n_level, bool sclk_level, bool din_level) {
        if (!chips) return;
        if (now >= next_frame - 4 * T_CLK) drdy_n = true;
        if (now >= next_frame) convert();
        const double last_rise = rise;
        cs_n.set(cs_n_level, now), sclk.set(sclk_level, now), din.set(din_level, now);
        if (cs_n.fell()) {
            demand(now - cs_n.before >= 2 * T_CLK, "ADS1299: CS is high for less than 2 clock periods");
            demand(!sclk.level, "ADS1299: SCLK is high as CS falls");
            bits = 0, bytes_left = 0, opcode = 0;
        }
        if (cs_n.rose()) {
            demand(now - sclk.since >= 4 * T_CLK, "ADS1299: CS rises less than 4 clock periods after the last SCLK");
            demand(bits % 8 == 0 && !opcode, "ADS1299: CS rises within a command");
        }
        if (cs_n.level) return;
        if (din.changed) demand(sclk.level || now - sclk.since >= 11, "ADS1299: DIN is not held for 11 ns");
        if (sclk.changed) demand(now - sclk.before >= 15, "ADS1299: an SCLK pulse is shorter than 15 ns");
        if (sclk.rose()) {
            rise = now;
            demand(now - last_rise >= 50, "ADS1299: SCLK's period is below 50 ns");
            demand(now - cs_n.since >= 6, "ADS1299: SCLK follows CS by less than 6 ns");
            demand(now >= ready_at, "ADS1299: it is addressed before its power-on or reset is over");
            coming = sent < out.size() && out[sent++], dout = !coming, dout_at = now + 32;
        }
        if (sclk.fell()) {
            demand(now - din.since >= 10, "ADS1299: DIN is not set up for 10 ns");
            drdy_n = true;
            byte = byte << 1 | din.level;
            if (++bits % 8 == 0) take(byte, now);
        }
    }

private:
    Pin cs_n{true}, sclk{false}, din{false};
    uint8_t registers[24], byte = 0, opcode = 0, address = 0;
    int bytes_left = 0;
    bool continuous = true, coming = false;
    std::vector<bool> out;
    size_t sent = 0;
    long bits = 0;
    double rise = -1e18, last_byte = -1e18, dout_at = 0, reference_on = 1e300, ready_at = T_CLK * (1 << 18);

    void reset() {
        const uint8_t first[5] = {0x3E, 0x96, 0xC0, 0x60, 0x00};
        std::fill(registers, registers + 24, 0);
        std::copy(first, first + 5, registers);
        std::fill(registers + 5, registers + 13, 0x61);
        continuous = true, next_frame = reference_on = 1e300;
    }

    void queue(uint32_t value, int width) {
        while (width--) out.push_back(value >> width & 1);
    }

    void convert() {
        if (is_through()) {
            next_frame = 1e300;
            return;
        }
        const int gains[8] = {1, 2, 4, 6, 8, 12, 24, 0};
        const int32_t *frame = &samples[frames * 16 % samples.size()];
        demand(next_frame - reference_on >= 150e6, "ADS1299: it converts before its reference has settled");
        demand(registers[0x15] & 0x20, "ADS1299: SRB1 is not connected, so the inputs have no reference electrode");
        if (continuous) {
            demand(cs_n.level || !sent, "ADS1299: the next frame came while one was being read");
            out.clear(), sent = 0;
            for (int chip = 0; chip < (registers[1] & 0x40 ? 1 : chips); chip++) {
                queue(1, chip ? spare_bit : 0);
                queue(frames == garbled_frame ? 0x400000 : 0xC00000, 24);
                for (int input = 0; input < 8; input++) {
                    const uint8_t set = registers[5 + input];
                    const int64_t given = frame[8 * chip + input];
                    const int64_t count = set & 0x87 ? 0 : given * gains[set >> 4 & 7] / gain_given;
                    queue(std::clamp<int64_t>(count, -0x800000, 0x7FFFFF), 24);
                }
            }
        }
        frames++, drdy_n = false, next_frame += period();
    }

    void write(uint8_t value, double now) {
        const uint8_t fixed[4][2] = {{0, 0}, {0x98, 0x90}, {0xE8, 0xC0}, {0x60, 0x60}};
        demand(address > 0 && address < 24, "ADS1299: a register that cannot be written");
        if (address >= 24) return;
        demand(address > 3 || (value & fixed[address][0]) == fixed[address][1], "ADS1299: a reserved bit is changed");
        if (address == 3) reference_on = value & 0x80 ? std::min(reference_on, now) : 1e300;
        registers[address] = value;
    }

    void take(uint8_t value, double now) {
        if (value || opcode) demand(now - last_byte >= 4 * T_CLK, "ADS1299: two bytes within 4 clock periods");
        last_byte = now;
        if (opcode) {  // The count, and then the registers.
            if (!bytes_left) bytes_left = (value & 31) + 1;
            else if (opcode == 0x40) write(value, now), address++, bytes_left--;
            else address++, bytes_left--;
            if (!bytes_left) opcode = 0;
            if (opcode == 0x20) out.clear(), sent = 0, queue(registers[address % 24], 8);
        } else if (value >> 5 == 1 || value >> 5 == 2) {
            demand(!continuous, "ADS1299: a register is accessed before SDATAC");
            opcode = value & 0x60, address = value & 31;
        } else if (value == 0x06) {
            reset(), ready_at = now + 18 * T_CLK;
        } else if (value == 0x08) {
            next_frame = now + 4 * period() + 9 * T_CLK;
        } else if (value == 0x0A) {
            next_frame = 1e300;
        } else if (value == 0x10 || value == 0x11) {
            continuous = value == 0x10;
        } else {
            demand(!value, "ADS1299: a command that this model does not have");
        }
    }
};
