"""The two loops that carry out a plan, to the same bits."""
