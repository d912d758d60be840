"""Carries plans out on instruments."""
