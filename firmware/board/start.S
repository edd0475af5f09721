/* Start-up and traps on a board. An exception starts everything again, from the boot ROM. */
    .option arch, +zicsr
    .section .start, "ax"
    .globl _start
_start:
    li sp, BOARD_RAM_BYTES
    la t0, __bss_start
    la t1, __bss_end
1:  sw zero, 0(t0)
    addi t0, t0, 4
    bltu t0, t1, 1b
    la t0, trap
    csrw mtvec, t0
    li t0, 1 /* VexRiscv's own mask of interrupts */
    csrw 0xbc0, t0
    li t0, 0x800
    csrs mie, t0
    call main

    .globl interrupts
interrupts: /* Turns them on, or with 0 off. */
    csrci mstatus, 8
    beqz a0, 1f
    csrsi mstatus, 8
1:  ret

    .macro scratch op
    .set at, 0
    .irp r, ra,t0,t1,t2,t3,t4,t5,t6,a0,a1,a2,a3,a4,a5,a6,a7
    \op \r, at(sp)
    .set at, at + 4
    .endr
    .endm

    .balign 4
trap:
    addi sp, sp, -64
    scratch sw
    csrr t0, mcause
    li t1, BOARD_ROM_BASE
    bltz t0, 1f
    jr t1
1:  call adc_interrupt
    scratch lw
    addi sp, sp, 64
    mret
