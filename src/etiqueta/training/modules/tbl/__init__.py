"""Learning transformation rules with FastTBL, on sparse tensor counts."""
