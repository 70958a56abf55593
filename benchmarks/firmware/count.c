/* Prints the timer's ticks while filter.h's filter takes COUNT numbers, in blocks of each size that is an argument. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "filter.h"

#define MOST_UP 4

/* SysTick, which counts down in 24 bits. */
#define TIMER_MASK 0xFFFFFFu
static volatile struct {
    uint32_t control, reload, value;
} *const timer = (void *)0xE000E010;

static INPUT input[COUNT];
static OUTPUT output[MOST_UP * COUNT];

int main(int argc, char **argv)
{
    for (size_t n = 0; n < COUNT; n++) {
        input[n] = (INPUT)(rand() % 8192 - 4096);
    }
    timer->reload = TIMER_MASK;
    timer->value = 0;
    timer->control = 5; /* on, from the processor's clock */
    for (int argument = 1; argument < argc; argument++) {
        const size_t block = (size_t)atoi(argv[argument]);
        start();
        unsigned long ticks = 0;
        for (size_t n = 0; n < COUNT; n += block) {
            const uint32_t before = timer->value;
            filter(input + n, block, output);
            ticks += (before - timer->value) & TIMER_MASK;
        }
        printf("%lu\n", ticks);
    }
    return 0;
}
