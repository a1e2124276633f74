"""The members of an AC node, which follow its frequency second by second."""
