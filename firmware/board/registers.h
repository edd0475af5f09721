/* The board's registers; hdl/board/system.py describes them. The BOARD_ macros come from the compiler's command. */
#ifndef BOARD_REGISTERS_H
#define BOARD_REGISTERS_H

#include <stdint.h>

#define REG(name) (((volatile uint32_t *)BOARD_REGISTER_BASE)[BOARD_REG_##name])
#define MICROSECONDS(n) ((uint32_t)((n) * (uint64_t)BOARD_CLOCK_HZ / 1000000u + 1u))
#define MILLISECONDS(n) MICROSECONDS((n) * 1000u)

enum { SELECT_NONE, SELECT_FLASH, SELECT_ADC };
enum { LED_WELL = 1, LED_FAULT = 2, LED_FIRST_CLASS = 4 };

static inline __attribute__((always_inline)) uint32_t spi(uint32_t byte)
{
    REG(SPI) = byte;
    return REG(SPI);
}

static inline __attribute__((always_inline)) void wait(uint32_t cycles)
{
    for (const uint32_t start = REG(CYCLES); REG(CYCLES) - start < cycles;) {}
}

#endif
