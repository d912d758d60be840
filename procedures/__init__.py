"""The methods and their arithmetic. Pure: no I/O, clock or threads."""
