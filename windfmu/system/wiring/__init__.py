"""From connections, ports and subsystems to plain components and links."""
