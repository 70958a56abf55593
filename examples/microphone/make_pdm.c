/* Stands in for the microphone: writes a quarter of a second of a tone, at half of full scale, as a one-bit stream.
 * Usage: make_pdm HERTZ */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define CLOCK 3072000L /* bits a second */
#define PI 3.14159265358979323846

int main(int argc, char **argv)
{
    double first = 0, second = 0; /* the integrators of a second-order sigma-delta modulator */
    int byte = 0;

    if (argc != 2) {
        fputs("usage: make_pdm HERTZ\n", stderr);
        return 2;
    }
    const double step = 2 * PI * atof(argv[1]) / CLOCK;
    for (long n = 0; n < CLOCK / 4; n++) {
        const int bit = second >= 0;
        const double level = bit ? 1 : -1;
        first += 0.5 * sin(step * (double)n) - level;
        second += first - level;
        byte = 2 * byte + bit;
        if (n % 8 == 7) {
            putchar(byte);
            byte = 0;
        }
    }
    return 0;
}
