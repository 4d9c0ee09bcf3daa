"""From files and strings to graphs of boxes."""
