"""Pure tensor functions: no strings and no models."""
