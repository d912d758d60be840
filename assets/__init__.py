"""Data shipped in the wheel: instrument profiles and example jobs."""
