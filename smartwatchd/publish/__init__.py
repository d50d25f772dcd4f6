"""Tell the world: metrics, syslog and the hook."""
