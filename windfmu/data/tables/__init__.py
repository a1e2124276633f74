"""From a file to named columns of text and numbers."""
