"""`windfmu check`: whether an FMU or an SSP file is valid, and can run here."""
