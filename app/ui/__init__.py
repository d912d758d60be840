"""The touchscreen. It shows the station's state and the records, and sends commands."""
