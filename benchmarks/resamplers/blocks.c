/* What resamplers.py calls, beside the wrapper's own functions. */
#include <malloc.h>

#include "resampler.h"

size_t in_blocks(const float *input, size_t count, size_t block, float *output)
{
    size_t written = 0;
    for (size_t n = 0; n + block <= count; n += block) {
        written += process(input + n, block, output + written);
    }
    return written;
}

/* The bytes that a resampler has taken from the heap, once it has run. */
size_t heap_of(uint32_t from, uint32_t to, int ppm, int quality, const float *input, size_t count, size_t block,
               float *output)
{
    const struct mallinfo2 before = mallinfo2();
    start(from, to, ppm, quality);
    in_blocks(input, count, block, output);
    const struct mallinfo2 after = mallinfo2();
    stop();
    return after.uordblks + after.hblkhd - before.uordblks - before.hblkhd;
}
