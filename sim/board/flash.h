// A serial NOR flash such as the W25Q128, asleep at first as an iCE40 leaves it. It can wake up and be read.
#pragma once
#include <cstdint>
#include <vector>

#include "pins.h"

struct Flash {
    std::vector<uint8_t> image;
    uint32_t offset = 0;
    bool cipo = true;

    void step(double now, bool cs_n_level, bool clock_level, bool copi_level) {
        cs_n.set(cs_n_level, now), clock.set(clock_level, now), copi.set(copi_level, now);
        if (cs_n.fell()) {
            demand(!clock.level, "flash: the clock is high as it is selected");
            demand(now - cs_n.before >= 50, "flash: deselected for less than 50 ns");
            bits = 0;
        }
        if (cs_n.rose() && bits == 8 && command == 0xAB) awake_at = now + 3000;
        if (cs_n.level) return;
        if (clock.rose()) {
            demand(now - copi.since >= 2, "flash: data changes as the clock rises");
            if (++bits <= 32) shifted = shifted << 1 | copi.level;
            if (bits == 8) {
                command = shifted & 0xFF;
                demand(command == 0xAB || command == 0x03, "flash: an unknown command");
                demand(command == 0xAB || cs_n.since >= awake_at, "flash: read before it is awake");
            }
        }
        if (clock.fell() && bits >= 32 && command == 0x03) {
            const uint64_t at = (shifted & 0xFFFFFF) + (bits - 32) / 8 - offset;
            cipo = (at < image.size() ? image[at] : 0xFF) >> (7 - bits % 8) & 1;
        }
    }

private:
    Pin cs_n{true}, clock{false}, copi{false};
    uint64_t bits = 0;
    uint32_t shifted = 0, command = 0;
    double awake_at = 1e300;
};
