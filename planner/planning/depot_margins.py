"""One file of margins for all the trains of a depot."""

from dataclasses import replace

from ...common.errors import InputError
from ...common.files import SourceLike
from ...models.readers import with_depot_margins
from .run import Run
from .settings import Settings


def with_margins_file(run: Run, settings: Settings, file: SourceLike | None) -> tuple[Run, Settings]:
    """To give such a file is to ask for margins, whatever kind of train it is."""
    if file is None:
        return run, settings
    if settings.margins == "none":
        raise InputError("A file of margins cannot go with a run that has no margins. Leave one out.")
    train = replace(run.train, margins=with_depot_margins(run.train, file).margins)
    return replace(run, train=train), replace(settings, margins=settings.margins or "standard")
