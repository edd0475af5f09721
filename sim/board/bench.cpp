// Runs a board's top level from power-on, with nothing but its pins. Options are `name=value`; __init__.py has them.
// While the firmware is idle and every wire is at rest, time jumps to the ADC's next frame.
#include <fcntl.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <map>

#include "Vtop.h"
#include "ads1299.h"
#include "flash.h"
#include "uart.h"

static bool configuration_clock;  // An ECP5 clocks its flash through a primitive; see usrmclk.v.
extern "C" void set_configuration_clock(int level) { configuration_clock = level; }
double sc_time_stamp() { return 0; }

template <class Value> static std::vector<Value> contents(const char *name) {
    std::ifstream file(name, std::ios::binary);
    const std::vector<char> bytes{std::istreambuf_iterator<char>(file), {}};
    return {(const Value *)bytes.data(), (const Value *)(bytes.data() + bytes.size())};
}

int main(int argc, char **argv) {
    std::map<std::string, double> option;
    for (int i = 1; i < argc; i++) {
        const std::string text = argv[i];
        option[text.substr(0, text.find('='))] = std::stod(text.substr(text.find('=') + 1));
    }
    Vtop top("");
    Flash flash;
    Ads1299 adc;
    Uart uart;
    flash.image = contents<uint8_t>("firmware.bin"), flash.offset = option["offset"];
    adc.samples = contents<int32_t>("samples.bin"), adc.chips = option["chips"], adc.gain_given = option["gain"];
    adc.spare_bit = option["spare_bit"], adc.garbled_frame = option["garbled_frame"], adc.repeats = option["live"];
    fcntl(0, F_SETFL, fcntl(0, F_GETFL) | O_NONBLOCK);

    const double cycle = 1e9 / option["clock_hz"], limit = option["limit_s"] * 1e9;
    const bool live = option["live"];
    const auto started = std::chrono::steady_clock::now();
    const pid_t parent = getppid();
    std::string strobes;
    double now = 0, next_look = 1e6;
    long idle_cycles = 0, busy_cycles = 0;
    bool strobe = false;
    while (violation.empty() && (live || now < limit)) {
        top.uart_rx = uart.to_board, top.flash_cipo = flash.cipo, top.adc_dout = adc.dout, top.adc_drdy_n = adc.drdy_n;
        top.clk = 0, top.eval();
        top.clk = 1, top.eval();
        now += cycle;
#if HAS_FLASH_CLOCK
        configuration_clock = top.flash_clk;
#endif
        flash.step(now, top.flash_cs_n, configuration_clock, top.flash_copi);
        adc.step(now, top.adc_cs_n, top.adc_sclk, top.adc_din);
        adc.settle(now + cycle);
        uart.step(now, top.uart_tx);
        demand(top.flash_wp_n && top.flash_hold_n, "flash: it is held or write-protected");
        busy_cycles += top.busy;
        if (top.strobe != strobe && !live) {
            strobes += (strobes.empty() ? "[" : ",[") + std::to_string(top.valid ? top.decision : -1) + "," +
                       std::to_string(now) + "," + std::to_string(busy_cycles) + "]";
        }
        strobe = top.strobe;
        idle_cycles = top.busy || !uart.is_idle() || !adc.drdy_n ? 0 : idle_cycles + 1;
        if (idle_cycles == 800) {
            if (adc.frames && adc.is_through()) break;
            if (adc.next_frame < 1e300) now = std::max(now, adc.next_frame - 5 * Ads1299::T_CLK);
        }
        if (now < next_look) continue;
        next_look = now + 1e5;
        uart.fetch();
        if (getppid() != parent) return 1;
        const std::chrono::duration<double, std::nano> ahead = started - std::chrono::steady_clock::now();
        if (live && now + ahead.count() > 2e6) usleep((now + ahead.count()) / 1000);
    }
    top.final();
    FILE *file = fopen("result.json", "w");
    fprintf(file, "{\"violation\": \"%s\", \"seconds\": %f, \"frames\": %ld, \"rate_hz\": %f, "
                  "\"leds\": %d, \"strobes\": [%s]}",
            violation.c_str(), now / 1e9, adc.frames, 1e9 / adc.period(), top.leds, strobes.c_str());
    return fclose(file);
}
