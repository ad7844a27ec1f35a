"""The rules and values of a plan: the aircraft, its budget, the radio, the sensors, and a day of flights."""
