"""Network addresses as people write them."""


def split_address(listen: str) -> tuple[str, int]:
    """`host:port`, `[::1]:port`, or `:port` for every interface."""
    host, colon, port = listen.rpartition(":")
    if not (colon and port.isascii() and port.isdigit() and int(port) < 65536):
        raise ValueError("expected host:port, such as 127.0.0.1:9633")
    return host.strip("[]"), int(port)
