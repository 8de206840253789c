"""Building a model's FMU into the cache, and packing FMUs for other machines."""
