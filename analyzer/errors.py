"""The exceptions that the package raises."""


class StackelbergError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(StackelbergError, ValueError):
    """The model, a file or an option is wrong. `key` says where and `cause` says why."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


class CannotEnclose(StackelbergError):
    """Ball arithmetic cannot bound something, so no proof may rest on it. The message says what."""
