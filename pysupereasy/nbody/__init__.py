"""The built-in box in memory: its stepper, and the class that users drive."""
