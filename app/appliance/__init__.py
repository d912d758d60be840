"""What makes a Raspberry Pi an appliance: watchdog, clock, network, power, backup and support."""
