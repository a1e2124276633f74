"""What an FMU carries for its receiver: a page, an icon and a reference run."""
