/* Prints the nanoseconds for each input sample of f.c, and then of liquid-dsp with the same stages. They take turns, each
 * keeps its best time, and their outputs must agree. SAMPLE is the type that f.c takes. */
#include <liquid/liquid.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "f.h"

struct stage {
    unsigned up, down, length;
    float *taps;
};
#include "stages.h"

enum { BLOCK = 4096, BLOCKS = 32, TURNS = 25, MOST_UP = 4, STAGES = sizeof stages / sizeof *stages };

static f_state state;
static void *objects[STAGES];
static SAMPLE samples[BLOCK], ours[F_MAX_OUTPUT(BLOCK)];
static float input[BLOCK], theirs[STAGES][MOST_UP * BLOCK];

static void *liquid_object(struct stage stage)
{
    if (stage.down > 1) {
        return firdecim_rrrf_create(stage.down, stage.taps, stage.length);
    }
    if (stage.up > 1) {
        return firinterp_rrrf_create(stage.up, stage.taps, stage.length);
    }
    return firfilt_rrrf_create(stage.taps, stage.length);
}

static void run_liquid(void)
{
    float *from = input;
    for (unsigned k = 0, count = BLOCK; k < STAGES; k++) {
        if (stages[k].down > 1) {
            firdecim_rrrf_execute_block(objects[k], from, count / stages[k].down, theirs[k]);
        } else if (stages[k].up > 1) {
            firinterp_rrrf_execute_block(objects[k], from, count, theirs[k]);
        } else {
            firfilt_rrrf_execute_block(objects[k], from, count, theirs[k]);
        }
        from = theirs[k];
        count = count * stages[k].up / stages[k].down;
    }
}

static void run_ours(void)
{
    f_process(&state, samples, BLOCK, ours);
}

static double nanoseconds(void (*run)(void))
{
    const clock_t began = clock();
    for (int block = 0; block < BLOCKS; block++) {
        run();
    }
    return 1e9 * (double)(clock() - began) / CLOCKS_PER_SEC / (BLOCKS * BLOCK);
}

int main(void)
{
    double our_best = INFINITY, their_best = INFINITY;
    for (size_t n = 0; n < BLOCK; n++) {
        samples[n] = (SAMPLE)(FULL_SCALE * ((float)rand() / (float)RAND_MAX - 0.5f) / 2);
        input[n] = (float)samples[n];
    }
    f_init(&state);
    for (size_t k = 0; k < STAGES; k++) {
        objects[k] = liquid_object(stages[k]);
    }
    for (int turn = 0; turn < TURNS; turn++) {
        our_best = fmin(our_best, nanoseconds(run_ours));
        their_best = fmin(their_best, nanoseconds(run_liquid));
    }
    for (size_t n = 0; n < F_MAX_OUTPUT(BLOCK); n++) {
        if (fabsf((float)ours[n] - theirs[STAGES - 1][n]) > (FULL_SCALE > 1 ? 2 : 1e-5f)) {
            fprintf(stderr, "output %zu is %g, and liquid-dsp's is %g\n", n, (double)ours[n], theirs[STAGES - 1][n]);
            return 1;
        }
    }
    printf("%g %g\n", our_best, their_best);
    return 0;
}
