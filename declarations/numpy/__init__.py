"""Cython reads ``numpy.random`` from here, in place of NumPy's own declarations.

Those bring in the whole array API, which more than doubles Cython's time on a kernel
that only draws numbers. Only Cython looks here, and this file makes it look here first.
"""
