"""A simulated GPU, on which real CuPy launches the PTX that NVRTC compiles from our kernels.

`ptx` parses it, `translation` turns each instruction into C, `machine.h` runs the threads and
checks their accesses, `program` builds and launches the result, and `driver` takes the place of
NVIDIA's driver under CuPy. It needs Linux on x86-64, and gcc.
"""
