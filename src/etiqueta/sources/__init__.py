"""Column sources: a file for each way to compute columns from a frame's other columns."""
