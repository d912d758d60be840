"""Byte streams to instruments: time-outs, draining and reconnecting, written once."""
