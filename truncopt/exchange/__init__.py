"""Import and export vines: pyvinecopulib's JSON, R's VineCopula, matrices, clusters and graphs."""
