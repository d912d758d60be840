"""Instruments, their links, their files and their simulators. Knows nothing of procedures."""
