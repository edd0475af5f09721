// A Verilator main for cocotb that toggles `clk` itself until the design raises `done`.
// No callback runs meanwhile, so the simulation is as fast as a bare C++ loop.
#include <csignal>

#include "Vtop.h"
#include "verilated_vpi.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

extern "C" void vlog_startup_routines_bootstrap(void);

static const uint64_t HALF_PERIOD_PS = 5000;
static uint64_t now_ps = 0;
double sc_time_stamp() { return now_ps; }

int main(int argc, char **argv) {
    Verilated::commandArgs(argc, argv);
    Verilated::fatalOnVpiError(false);
    Vtop top("");
#if VM_TRACE
    Verilated::traceEverOn(true);
    VerilatedVcdC waves;
    top.trace(&waves, 99);
    waves.open("dump.vcd");
#endif
    top.eval();
    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    // Python has taken over Ctrl-C, and would not act on it before `done`.
    if (std::signal(SIGINT, SIG_DFL) == SIG_IGN) std::signal(SIGINT, SIG_IGN);
    while (!Verilated::gotFinish()) {
        while (VerilatedVpi::callValueCbs()) {}
        VerilatedVpi::callCbs(cbReadWriteSynch);
        VerilatedVpi::callCbs(cbReadOnlySynch);
        const uint64_t deadline_ps = VerilatedVpi::cbNextDeadline();
        if (deadline_ps != ~0ULL) {
            if (deadline_ps > now_ps) now_ps = deadline_ps;
            VerilatedVpi::callTimedCbs();
            continue;
        }
        if (top.done) break;
        while (!top.done && !Verilated::gotFinish()) {
            top.clk = !top.clk;
            now_ps += HALF_PERIOD_PS;
            top.eval();
#if VM_TRACE
            waves.dump(now_ps);
#endif
        }
    }
    top.final();
    VerilatedVpi::callCbs(cbEndOfSimulation);
    return 0;
}
