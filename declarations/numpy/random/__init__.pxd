cdef extern from "numpy/random/bitgen.h":
    struct bitgen:
        void* state
        double (*next_double)(void* state) nogil

    ctypedef bitgen bitgen_t
