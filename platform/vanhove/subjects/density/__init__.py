"""Mean densities: by kernels of bounded reach, and for one point pattern by the Gaussian."""
