"""A simulated cart: for each procedure, a scene with a hidden truth, wired to the simulated instruments."""
