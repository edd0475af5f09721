/* Start-up and traps on the reference SoC. The loader has already zeroed .bss. */
    .option arch, +zicsr
    .section .start, "ax"
    .globl _start
_start:
    .irp r, 1,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31
    li x\r, 0
    .endr
    la sp, __stack_top
    la t0, trap
    csrw mtvec, t0
    li t0, 1 /* VexRiscv's own mask: the sample source alone */
    csrw 0xbc0, t0
    li t0, 0x800
    csrs mie, t0
    csrsi mstatus, 8
    call main
    li t1, 0 /* The last two words are the exception's cause plus one, or 0, and its address. */
    li t2, 0
halt:
    li t0, SOC_REGISTER_BASE
    sw t1, 4 * SOC_OUTPUT(t0)
    sw t2, 4 * SOC_OUTPUT(t0)
    sw zero, 4 * SOC_HALT(t0)
1:  j 1b

    .macro scratch op
    .set at, 0
    .irp r, ra,t0,t1,t2,t3,t4,t5,t6,a0,a1,a2,a3,a4,a5,a6,a7
    \op \r, at(sp)
    .set at, at + 4
    .endr
    .endm

    .weak on_interrupt
    .balign 4
trap:
    addi sp, sp, -64
    scratch sw
    csrr t1, mcause
    bgez t1, exception
    call on_interrupt
    scratch lw
    addi sp, sp, 64
    mret
exception:
    addi t1, t1, 1
    csrr t2, mepc
    j halt
