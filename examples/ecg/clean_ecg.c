/* Cleans half a minute of a synthetic electrocardiogram, and prints how far it is from the heart's own signal.
 * Usage: clean_ecg FILE.csv */
#include <math.h>
#include <stdio.h>

#include "ecg.h"

#define PI 3.14159265358979323846
#define BEAT 0.8 /* seconds */

enum { DELAY = (int)ECG_DELAY, SETTLED = 2 * DELAY, COUNT = SETTLED + 30 * ECG_INPUT_RATE, BLOCK = 10 };

/* The waves P, Q, R, S and T, each as a bell curve. Their mean is taken off, since no such filter passes it. */
static double heart(double seconds)
{
    static const struct {
        double microvolts, at, width;
    } waves[] = {{150, .2, .025}, {-120, .33, .008}, {1100, .36, .01}, {-250, .39, .009}, {300, .6, .045}};
    double sum = 0;
    for (size_t k = 0; k < sizeof waves / sizeof *waves; k++) {
        const double away = (fmod(seconds, BEAT) - waves[k].at) / waves[k].width;
        sum += waves[k].microvolts * (exp(-away * away / 2) - waves[k].width * sqrt(2 * PI) / BEAT);
    }
    return sum;
}

/* The electrodes' offset, breathing, and the mains. */
static double interference(double seconds)
{
    return 3000 + 1000 * sin(2 * PI * 0.2 * seconds) + 500 * sin(2 * PI * 50.1 * seconds);
}

int main(int argc, char **argv)
{
    static ecg_state state;
    static int16_t raw[COUNT], clean[ECG_MAX_OUTPUT(COUNT)];
    double raw_error = 0, clean_error = 0;
    FILE *const csv = argc == 2 ? fopen(argv[1], "w") : NULL;

    if (!csv) {
        fputs("usage: clean_ecg FILE.csv, in a folder that exists\n", stderr);
        return 2;
    }
    for (size_t n = 0; n < COUNT; n++) {
        const double seconds = (double)n / ECG_INPUT_RATE;
        raw[n] = (int16_t)lround(heart(seconds) + interference(seconds)); /* an LSB is a microvolt */
    }

    ecg_init(&state);
    for (size_t n = 0; n < COUNT; n += BLOCK) {
        /* In firmware, make this call with each buffer from the converter. */
        ecg_process(&state, raw + n, COUNT - n < BLOCK ? COUNT - n : BLOCK, clean + n);
    }

    fputs("seconds,heart,raw,clean\n", csv);
    for (size_t n = SETTLED; n < COUNT; n++) { /* every frequency comes out DELAY samples late */
        const double seconds = (double)(n - DELAY) / ECG_INPUT_RATE, wanted = heart(seconds);
        fprintf(csv, "%.3f,%.1f,%d,%d\n", seconds, wanted, raw[n - DELAY], clean[n]);
        raw_error = fmax(raw_error, fabs(raw[n - DELAY] - wanted));
        clean_error = fmax(clean_error, fabs(clean[n] - wanted));
    }
    printf("largest error: %.0f uV raw, %.0f uV clean, %.1f s late\n", raw_error, clean_error,
           ECG_DELAY / ECG_INPUT_RATE);
    return fclose(csv) != 0;
}
