"""The run folder: writing it, opening it, running it in the box and finding its results."""
