/* Runs tones through both filters in q15, and checks the gains against what their specs promise. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>

#include "lowpass.h"
#include "rumble.h"

#define RATE 16000 /* samples a second; one second holds a whole number of cycles of each tone */
#define AMPLITUDE 16000.0

typedef struct {
    const char *name;
    const int16_t *taps;
    int count;
    int frac_bits;
} Filter;

static double phase(int hertz, int n)
{
    return 2.0 * acos(-1.0) * hertz * n / RATE;
}

static double gain_db(const Filter *filter, int hertz)
{
    static int16_t input[RATE];
    double in_phase = 0.0, quadrature = 0.0;

    for (int n = 0; n < RATE; n++) {
        input[n] = (int16_t)lround(AMPLITUDE * sin(phase(hertz, n)));
    }
    for (int n = 0; n < RATE; n++) {
        int64_t sum = (int64_t)1 << (filter->frac_bits - 1);
        for (int k = 0; k < filter->count; k++) {
            sum += (int32_t)filter->taps[k] * input[(n - k + RATE) % RATE];
        }
        const int16_t output = (int16_t)(sum >> filter->frac_bits);
        in_phase += output * sin(phase(hertz, n));
        quadrature += output * cos(phase(hertz, n));
    }
    return 20.0 * log10(2.0 * hypot(in_phase, quadrature) / (RATE * AMPLITUDE) + 1e-12);
}

static int misses(const Filter *filter, int hertz, double least_db, double most_db)
{
    const double gain = gain_db(filter, hertz);
    const int missed = gain < least_db || gain > most_db;

    printf("%-8s %5d Hz %8.2f dB   at most %6.2f dB   %s\n", filter->name, hertz, gain, most_db, missed ? "MISS" : "ok");
    return missed;
}

int main(void)
{
    const Filter low = {"lowpass", lowpass, LOWPASS_TAPS, LOWPASS_FRAC_BITS};
    const Filter high = {"rumble", rumble, RUMBLE_TAPS, RUMBLE_FRAC_BITS};
    int missed = 0;

    missed += misses(&low, 1000, -0.1, 0.1);
    missed += misses(&low, 4100, -HUGE_VAL, -60.0);
    missed += misses(&low, 6500, -HUGE_VAL, -60.0);
    missed += misses(&high, 50, -HUGE_VAL, -40.0);
    missed += misses(&high, 1000, -0.25, 0.25);
    return missed != 0;
}
