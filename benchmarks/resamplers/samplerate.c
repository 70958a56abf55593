#include <assert.h>
#include <samplerate.h>

#include "resampler.h"

static SRC_STATE *state;
static double ratio;

void start(uint32_t from, uint32_t to, int ppm, int quality)
{
    state = src_new(quality, 1, NULL);
    ratio = to * (1 + ppm / 1e6) / from;
}

size_t process(const float *input, size_t count, float *output)
{
    SRC_DATA data = {input, output, (long)count, (long)ROOM(count), .src_ratio = ratio};
    const int error = src_process(state, &data);
    assert(!error && data.input_frames_used == (long)count);
    return (size_t)data.output_frames_gen;
}

void stop(void)
{
    src_delete(state);
}
