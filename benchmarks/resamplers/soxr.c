#include <assert.h>
#include <soxr.h>

#include "resampler.h"

static soxr_t state;

void start(uint32_t from, uint32_t to, int ppm, int quality)
{
    const soxr_quality_spec_t spec = soxr_quality_spec((unsigned long)quality, ppm ? SOXR_VR : 0);
    state = soxr_create(from, to, 1, NULL, NULL, &spec, NULL);
    if (ppm) {
        soxr_set_io_ratio(state, from / (to * (1 + ppm / 1e6)), 0);
    }
}

size_t process(const float *input, size_t count, float *output)
{
    size_t used, written;
    const soxr_error_t error = soxr_process(state, input, count, &used, output, ROOM(count), &written);
    assert(!error && used == count);
    return written;
}

void stop(void)
{
    soxr_delete(state);
}
