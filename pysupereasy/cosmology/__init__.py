"""From a model file to species, densities and flows.

It may import `schema`, `class_io` and `support`.
"""
