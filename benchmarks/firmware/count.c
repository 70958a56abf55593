/* Prints the timer's ticks while filter.h's filter takes COUNT numbers, in blocks of each size that is an argument. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "filter.h"

#define MOST_UP 4

/* The board's first timer, which counts down. */
static volatile struct {
    uint32_t control, value, reload;
} *const timer = (void *)0x40000000;

static INPUT input[COUNT];
static OUTPUT output[MOST_UP * COUNT];

int main(int argc, char **argv)
{
    for (size_t n = 0; n < COUNT; n++) {
        input[n] = (INPUT)(rand() % 8192 - 4096);
    }
    timer->reload = timer->value = UINT32_MAX;
    timer->control = 1;
    for (int argument = 1; argument < argc; argument++) {
        const size_t block = (size_t)atoi(argv[argument]);
        start();
        const uint32_t began = timer->value;
        for (size_t n = 0; n < COUNT; n += block) {
            filter(input + n, block, output);
        }
        printf("%lu\n", (unsigned long)(began - timer->value));
    }
    return 0;
}
