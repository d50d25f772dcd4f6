"""Find drives, run smartctl, and turn its output into a typed `Reading`."""
