"""Counting, pruning and smoothing for the HMM and the VLMC."""
