/* The constants and vector loop of the lattice. */
#ifndef SKLEARN_SBM_LATTICE_H
#define SKLEARN_SBM_LATTICE_H

#include "simd.h"

#define SPACING 0.25
/* Below this logit, softplus(x) is exp(x) - exp(2 x) / 2 to a part in a million. */
#define TAIL -7.0
/* Below this u, log_one_plus_series(u) is log(1 + u) to 2e-8. */
#define SERIES_LIMIT 0.1

static inline double log_one_plus_series(double u)
{
    const double square = u * u;
    return u + square * ((u * (1. / 3) - 1. / 2)
                         + square * (u * (1. / 5) - 1. / 4 - square * (1. / 6)));
}

/* target += a * first + b * second */
SBM_VECTORISED static inline void add_blend(double *target, const double *first,
                                            double a, const double *second, double b,
                                            Py_ssize_t size)
{
#pragma omp simd
    for (Py_ssize_t g = 0; g < size; g++)
        target[g] += a * first[g] + b * second[g];
}

#endif
