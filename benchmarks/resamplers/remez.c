#include "f.h"
#include "resampler.h"

static f_state state;

void start(uint32_t from, uint32_t to, int ppm, int quality)
{
    f_init(&state);
#ifdef F_MOST_PPB
    f_trim(&state, 1000 * ppm);
#endif
}

size_t process(const float *input, size_t count, float *output)
{
    return f_process(&state, input, count, output);
}

void stop(void) {}
