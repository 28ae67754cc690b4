/* The vector loops of lattice.pyx. */
#include "simd.h"

/* target[g] += sum over p < 6 of taps[p] * source[g + p] */
SBM_VECTORISED static void add_filtered(double *target, const double *source,
                                        const double *taps, int size)
{
    const double a = taps[0], b = taps[1], c = taps[2];
    const double d = taps[3], e = taps[4], f = taps[5];
#pragma omp simd
    for (int g = 0; g < size; g++)
        target[g] += (a * source[g] + b * source[g + 1])
                   + (c * source[g + 2] + d * source[g + 3])
                   + (e * source[g + 4] + f * source[g + 5]);
}
