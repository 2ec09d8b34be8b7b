"""The catalogue as a STAC API, version 1.0.0: a collection for each product, and an item for each file."""
