/* Joins two audio clocks, both simulated. A source brings a block each millisecond, which is resampled into a ring
 * buffer, and a DAC empties that at its own pace. The buffer's fill steers the ratio. */
#include <math.h>
#include <stdio.h>

#include "bridge.h"

#define PI 3.14159265358979323846
#define RATE BRIDGE_INPUT_RATE

enum { BLOCK = RATE / 1000, RING = 256, AIM = RING / 2 };

/* The loop. It is critically damped, at this many radians a second: a faster one lets more of the fill's jitter into
 * the pitch. The fill is a whole number, so it is first smoothed, well above that frequency. */
#define LOOP 0.3f
#define SMOOTHING (8 * LOOP)
#define TICK ((float)BLOCK / RATE) /* seconds */

static bridge_state state;
static float ring[RING];
static uint32_t written = AIM, played; /* it starts half full, of silence */
static unsigned overruns, underruns;

/* Give the trim, in parts per billion, for so many samples too few in the buffer. */
static int32_t steer(float lack)
{
    static float smooth, integral;
    smooth += SMOOTHING * TICK * (lack - smooth);
    integral += LOOP * LOOP * TICK * smooth;
    return (int32_t)(1e9f / RATE * (2 * LOOP * smooth + integral));
}

/* In firmware, this is the source's interrupt, and the DAC's DMA pointer tells `played`. */
static int32_t take_block(const float *block)
{
    float output[BRIDGE_MAX_OUTPUT(BLOCK)];
    const size_t count = bridge_process(&state, block, BLOCK, output);
    for (size_t n = 0; n < count; n++) {
        if (written - played < RING) {
            ring[written++ % RING] = output[n];
        } else {
            overruns++;
        }
    }
    const int32_t ppb = steer(AIM - (float)(written - played));
    bridge_trim(&state, ppb);
    return ppb;
}

static float play(void)
{
    underruns += played == written;
    return played == written ? 0 : ring[played++ % RING];
}

/* The rest is the simulation. */

enum { SECONDS = 60, TONE = 997, HEARD = RATE / 10 };

/* How fast the DAC's clock is, beside the source's. It wanders, as a crystal does with its temperature. */
static double dac_ppm(double seconds)
{
    return 300 + 20 * sin(2 * PI * seconds / 100);
}

/* Give the level of all but the tone, in dB, as an analyser does: by a notch at the tone's pitch. */
static double thd_n(const float *heard, double radians)
{
    const double twice_cosine = 2 * cos(radians), pole = 0.99;
    double rest[3] = {0}, noise = 0, signal = 0;
    for (size_t n = 2; n < HEARD; n++) {
        rest[2] = rest[1], rest[1] = rest[0];
        rest[0] = heard[n] - twice_cosine * heard[n - 1] + heard[n - 2];
        rest[0] += pole * (twice_cosine * rest[1] - pole * rest[2]);
        if (n > HEARD / 2) { /* the notch has settled */
            noise += rest[0] * rest[0];
            signal += heard[n] * heard[n];
        }
    }
    return 10 * log10(noise / signal);
}

int main(void)
{
    static float heard[RATE + RING];
    double due = 0; /* samples that the DAC has yet to take */

    bridge_init(&state);
    puts("second  DAC, ppm  trim, ppm  fill  THD+N, dB");
    for (int second = 1; second <= SECONDS; second++) {
        size_t count = 0;
        int32_t ppb = 0;
        uint32_t fill = 0;
        for (int first = 0; first < RATE; first += BLOCK) {
            float block[BLOCK];
            for (int n = 0; n < BLOCK; n++) {
                block[n] = (float)(0.9 * sin(2 * PI * TONE * (first + n) / RATE));
            }
            ppb = take_block(block);
            fill = written - played;
            for (due += BLOCK * (1 + dac_ppm(second - 1 + (double)first / RATE) / 1e6); due >= 1; due--) {
                heard[count++] = play();
            }
        }
        if (second % 5 == 0) {
            const double level = thd_n(heard + count - HEARD, 2 * PI * TONE / RATE / (1 + ppb / 1e9));
            printf("%6d %9.1f %10.1f %5u %10.1f\n", second, dac_ppm(second), ppb / 1e3, (unsigned)fill, level);
        }
    }
    printf("%u overruns, %u underruns\n", overruns, underruns);
    return overruns || underruns;
}
