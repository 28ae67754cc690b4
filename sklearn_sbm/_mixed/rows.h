/* Loops over the communities. Rows are padded with zeros to a multiple of LANES. */
#ifndef SKLEARN_SBM_MIXED_ROWS_H
#define SKLEARN_SBM_MIXED_ROWS_H

#include <math.h>
#include <stddef.h>

#include "simd.h"

#define LANES 8

#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
/* Products of tiny memberships are subnormal, which is a hundred times slower on
 * some processors. The mode belongs to the thread, and must be put back. */
static inline unsigned flush_subnormals(void) {
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8000);
    return mode;
}
static inline void restore_subnormals(unsigned mode) { _mm_setcsr(mode); }
#else
static inline unsigned flush_subnormals(void) { return 0; }
static inline void restore_subnormals(unsigned mode) { (void) mode; }
#endif

static inline void prefetch_row(int width, const float *row) {
    for (ptrdiff_t k = 0; k < width; k += 2 * LANES)
        SBM_PREFETCH(row + k);
}

/* One pair of nodes. With delta the probability of a link between communities and
 * beta[k] that inside one, a link has probability delta + excess. */
typedef struct {
    double delta, rest; /* rest = 1 - delta, kept apart for its precision */
    double excess, excess_slope; /* the slope is in the logit of delta */
} Pair;

static inline float add_lanes(const float *lane) {
    return ((lane[0] + lane[4]) + (lane[2] + lane[6]))
         + ((lane[1] + lane[5]) + (lane[3] + lane[7]));
}

/* Also writes excess[k], the derivative of the link probability in own[k], and
 * slope[k], that in q[k]. gain[k] is exp(q[k]), and odds is delta / rest. */
SBM_VECTORISED static inline void pair_terms(
    int width, const float *__restrict own, const float *__restrict other,
    const float *__restrict gain, double odds,
    float *__restrict excess, float *__restrict slope, Pair *pair
) {
    /* The cap keeps odds * gain finite; delta is 1 long before it. */
    const float capped = (float) (odds < 1e19 ? odds : 1e19);
    const double exact_rest = 1 / (1 + odds);
    const float delta = (float) (odds * exact_rest);
    const float delta_slope = delta * (float) exact_rest;
    float sum[LANES] = {0}, sum_slope[LANES] = {0};
    for (ptrdiff_t start = 0; start < width; start += LANES) {
        #pragma omp simd
        for (ptrdiff_t lane = 0; lane < LANES; lane++) {
            const ptrdiff_t k = start + lane;
            const float inside = capped * gain[k], miss = 1 / (1 + inside);
            const float beta_slope = inside * miss * miss, both = own[k] * other[k];
            excess[k] = other[k] * (delta * (gain[k] - 1) * miss);
            slope[k] = both * beta_slope;
            sum[lane] += own[k] * excess[k];
            sum_slope[lane] += both * (beta_slope - delta_slope);
        }
    }
    pair->delta = odds * exact_rest;
    pair->rest = exact_rest;
    pair->excess = add_lanes(sum);
    pair->excess_slope = add_lanes(sum_slope);
}

/* Writes the slope of a link's log probability along each community's ridge, from
 * the output of pair_terms, and returns the sum of their magnitudes. */
SBM_VECTORISED static inline float ridge_scores(
    int width, const float *__restrict own, const float *__restrict other,
    const float *__restrict excess, const float *__restrict slope,
    float inverse_chance, float level_score, float *__restrict score
) {
    float sum[LANES] = {0};
    for (ptrdiff_t start = 0; start < width; start += LANES) {
        #pragma omp simd
        for (ptrdiff_t lane = 0; lane < LANES; lane++) {
            const ptrdiff_t k = start + lane;
            score[k] = 2 * inverse_chance * (slope[k] - own[k] * excess[k])
                     - level_score * (own[k] + other[k]);
            sum[lane] += fabsf(score[k]);
        }
    }
    return add_lanes(sum);
}

SBM_VECTORISED static inline void add_magnitudes(
    int width, float weight, const float *__restrict row, float *__restrict total
) {
    for (ptrdiff_t start = 0; start < width; start += LANES) {
        #pragma omp simd
        for (ptrdiff_t lane = 0; lane < LANES; lane++)
            total[start + lane] += weight * fabsf(row[start + lane]);
    }
}

SBM_VECTORISED static inline float dot(
    int width, const float *__restrict first, const float *__restrict second
) {
    float sum[LANES] = {0};
    for (ptrdiff_t start = 0; start < width; start += LANES) {
        #pragma omp simd
        for (ptrdiff_t lane = 0; lane < LANES; lane++)
            sum[lane] += first[start + lane] * second[start + lane];
    }
    return add_lanes(sum);
}

SBM_VECTORISED static inline void add_row(
    int width, float weight, const float *__restrict row, float *__restrict total
) {
    for (ptrdiff_t start = 0; start < width; start += LANES) {
        #pragma omp simd
        for (ptrdiff_t lane = 0; lane < LANES; lane++)
            total[start + lane] += weight * row[start + lane];
    }
}

/* Adds a row to two totals that follow each other in memory. */
SBM_VECTORISED static inline void share_row(
    int width, float first_weight, float second_weight, const float *__restrict row,
    float *__restrict totals
) {
    for (ptrdiff_t start = 0; start < width; start += LANES) {
        #pragma omp simd
        for (ptrdiff_t lane = 0; lane < LANES; lane++) {
            const ptrdiff_t k = start + lane;
            totals[k] += first_weight * row[k];
            totals[width + k] += second_weight * row[k];
        }
    }
}

#endif
