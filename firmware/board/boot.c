/* The boot ROM copies the firmware from the flash to address 0, and starts it. While there is none, or a damaged one,
 * it lights the fault LED and tries again. */
#include "registers.h"

enum { WAKE_UP = 0xAB, READ = 0x03 };

static inline __attribute__((always_inline)) uint32_t read_word(void)
{
    uint32_t word = spi(0);
    word |= spi(0) << 8;
    word |= spi(0) << 16;
    return word | spi(0) << 24;
}

__attribute__((noreturn, used)) void boot(void)
{
    for (;; REG(LEDS) = LED_FAULT) {
        uint32_t words, sum, sum_of_sums, running = 0, running_sums = 0;
        int whole;
        REG(SELECT) = SELECT_FLASH; /* An iCE40 puts the flash to sleep once it is configured. */
        spi(WAKE_UP);
        REG(SELECT) = SELECT_NONE;
        wait(MICROSECONDS(50));
        REG(SELECT) = SELECT_FLASH;
        spi(READ);
        spi(BOARD_FIRMWARE_OFFSET >> 16);
        spi(BOARD_FIRMWARE_OFFSET >> 8);
        spi(BOARD_FIRMWARE_OFFSET);
        whole = read_word() == BOARD_IMAGE_MAGIC;
        words = read_word();
        sum = read_word();
        sum_of_sums = read_word();
        whole &= words <= BOARD_RAM_BYTES / 4;
        for (uint32_t at = 0; whole && at != 4 * words; at += 4) {
            const uint32_t word = read_word();
            __asm__ volatile("sw %0, 0(%1)" : : "r"(word), "r"(at) : "memory"); /* C has no pointer to address 0. */
            running += word;
            running_sums += running;
        }
        REG(SELECT) = SELECT_NONE;
        if (whole && running == sum && running_sums == sum_of_sums) __asm__ volatile("jr zero");
    }
}

#define TEXT(value) #value
#define VALUE(macro) TEXT(macro)
__asm__(".section .start, \"ax\"\n.globl _start\n_start: li sp, " VALUE(BOARD_RAM_BYTES) "\nj boot");
