"""How the work runs: compiled kernels, threads and worker processes."""
