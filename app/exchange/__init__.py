"""Data that comes in or goes out by file."""
