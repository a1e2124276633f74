"""What providers' documentation says, and their files do not. One entry for each."""
