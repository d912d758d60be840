"""Joins procedures to instruments: command line, engine, records and reports."""
