"""The vectorised loops of rows.h."""

cdef extern from "rows.h" nogil:
    enum: LANES

    ctypedef struct Pair:
        double delta, rest, excess, excess_slope

    unsigned flush_subnormals()
    void restore_subnormals(unsigned mode)
    void pair_terms(
        int width, const float* own, const float* other, const float* gain,
        double odds, float* excess, float* slope, Pair* pair,
    )
    float ridge_scores(
        int width, const float* own, const float* other, const float* excess,
        const float* slope, float inverse_chance, float level_score, float* score,
    )
    void add_magnitudes(int width, float weight, const float* row, float* total)
    float dot(int width, const float* first, const float* second)
    void add_row(int width, float weight, const float* row, float* total)
    void share_row(
        int width, float first_weight, float second_weight, const float* row,
        float* totals,
    )
    void prefetch_row(int width, const float* row)
    void prefetch "SBM_PREFETCH"(const void* address)


cdef inline float smaller(float first, float second) noexcept nogil:
    """Return the minimum, in the form that compiles to one instruction."""
    return first if first < second else second


cdef inline float floor_share() noexcept nogil:
    """Return the least membership, which keeps logarithms finite."""
    return 1e-30


cdef inline double no_link(double rest, double excess) noexcept nogil:
    """Return 1 - delta - excess, which rounding must not bring to zero."""
    return max(rest - excess, 1e-7 * rest)
