"""Signed releases: made and published by a maintainer; fetched, tested and switched to by a cart."""
