"""Refusals that belong to the service. Each is answered as `{"detail": message}` with its status."""

from ..common.errors import CoastpointError


class RefusalError(CoastpointError):
    status = 400


class UnauthorizedError(RefusalError):
    status = 401


class ForbiddenError(RefusalError):
    status = 403


class NotFoundError(RefusalError):
    status = 404


class ConflictError(RefusalError):
    """The request is sound, but what it names is not in a state for it."""

    status = 409


class TooLargeError(RefusalError):
    status = 413


class BusyError(RefusalError):
    status = 429


class WorkerError(RefusalError):
    """A worker died, or met a fault that the input does not explain."""

    status = 503
