"""How the cold particles start, and hot matter as response, particles or markers."""
