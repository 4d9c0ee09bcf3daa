"""DELA dictionaries, as text and as Unitex compiles them."""
