/* What each resampler is wrapped in. It takes one channel of floats. */
#include <stddef.h>
#include <stdint.h>

/* Start from silence. With ppm, the ratio is one that may vary, and the output's rate is then raised by that much. */
void start(uint32_t from, uint32_t to, int ppm, int quality);

/* Take all of the input, and give the count of outputs. There is room for twice as many as the inputs, and 4,096. */
size_t process(const float *input, size_t count, float *output);

void stop(void);

#define ROOM(count) (2 * (count) + 4096)
