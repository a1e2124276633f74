"""A system with its states opened, whose equations can be worked out at any state."""
