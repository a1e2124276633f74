"""What a scenario is, and the checks that turn one into a system that can run."""
