"""Temperature scales, sensors, uncertainty, rounding, conformity and steadiness."""
