"""What a sizing study found, as sentences, tables and plots."""
