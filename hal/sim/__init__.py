"""Simulated instruments: thermal models behind servers that speak the real protocols."""
