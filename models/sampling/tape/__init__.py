"""A PyMC graph as a tape of array steps, which one compiled loop runs and differentiates.

Compiling a graph takes far longer than sampling it, and recording it takes a moment. Only the
loop and the models' kernels are compiled, once for each machine.
"""
