"""Certificates, raw records and results."""
