"""Why the store refuses something. The messages are for clients."""


class NotFoundError(LookupError):
    """There is no such thing, or it belongs to another tenant."""

    def __init__(self, what: str) -> None:
        super().__init__(f"There is no such {what}.")


class ConflictError(Exception):
    """The thing is not in a state that allows this."""


class StaleRevisionError(Exception):
    """Someone else has changed the thing since the client read it."""
