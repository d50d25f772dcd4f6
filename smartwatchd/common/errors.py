"""The one exception that commands show as a message, without a traceback."""


class SmartwatchError(Exception):
    """Something the user can put right. The message names the cause."""
