"""From an assembly's wires to links, each of which joins one output to one input."""
