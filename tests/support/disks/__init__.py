"""Made-up disks that the real smartctl can talk to."""
