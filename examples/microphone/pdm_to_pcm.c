/* Turns a one-bit stream on standard input into 16-bit samples on standard output.
 * Each byte holds eight bits, the earliest in its top bit. */
#include <stdio.h>

#include "microphone.h"

#define BLOCK_BYTES 48 /* what one DMA transfer would bring; any size gives the same output */
#define BLOCK_BITS (8 * BLOCK_BYTES)

static microphone_state state;

/* In firmware, call this with each DMA buffer. Returns how many samples it wrote. */
static size_t convert(const uint8_t *bytes, size_t count, int16_t *pcm)
{
    int16_t levels[BLOCK_BITS];
    for (size_t bit = 0; bit < 8 * count; bit++) {
        levels[bit] = (bytes[bit / 8] & (0x80 >> (bit % 8))) ? INT16_MAX : -INT16_MAX;
    }
    return microphone_process(&state, levels, 8 * count, pcm);
}

int main(void)
{
    uint8_t bytes[BLOCK_BYTES];
    int16_t pcm[MICROPHONE_MAX_OUTPUT(BLOCK_BITS)];
    size_t count;

    microphone_init(&state);
    while ((count = fread(bytes, 1, BLOCK_BYTES, stdin)) > 0) {
        const size_t written = convert(bytes, count, pcm);
        if (fwrite(pcm, sizeof *pcm, written, stdout) != written) {
            return 1;
        }
    }
    return ferror(stdin) != 0;
}
