"""Controllers, of one machine or of a whole plant."""
