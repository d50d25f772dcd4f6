"""Questions about many hosts' drives. Needs the `lab` extra."""
