"""What all writers share, where their text goes, and HTML."""
