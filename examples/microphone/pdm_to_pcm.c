/* Turns a one-bit stream on standard input into 16-bit samples on standard output.
 * Each byte holds eight bits, the earliest in its top bit. */
#include <stdio.h>

#include "microphone.h"

#define BLOCK_BYTES 384 /* a millisecond, as one DMA transfer might bring; any size gives the same output */

int main(void)
{
    static microphone_state state;
    uint8_t bytes[BLOCK_BYTES];
    int16_t pcm[MICROPHONE_MAX_OUTPUT(BLOCK_BYTES)];
    size_t count;

    microphone_init(&state);
    while ((count = fread(bytes, 1, BLOCK_BYTES, stdin)) > 0) {
        /* In firmware, make this call with each DMA buffer. */
        const size_t written = microphone_process(&state, bytes, count, pcm);
        if (fwrite(pcm, sizeof *pcm, written, stdout) != written) {
            return 1;
        }
    }
    return ferror(stdin) != 0;
}
