#include <assert.h>
#include <speex/speex_resampler.h>

#include "resampler.h"

static SpeexResamplerState *state;

void start(uint32_t from, uint32_t to, int ppm, int quality)
{
    assert(!ppm || from == to);
    state = speex_resampler_init_frac(1, ppm ? 1000000 : from, ppm ? 1000000 + ppm : to, from, to, quality, NULL);
}

size_t process(const float *input, size_t count, float *output)
{
    spx_uint32_t used = (spx_uint32_t)count, written = ROOM(used);
    const int error = speex_resampler_process_float(state, 0, input, &used, output, &written);
    assert(!error && used == count);
    return written;
}

void stop(void)
{
    speex_resampler_destroy(state);
}
