"""The runs behind pysupereasy/support/calibration.py, and the script that fits it to them."""
