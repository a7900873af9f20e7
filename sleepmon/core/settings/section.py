"""The base of every section of a profile."""

from msgspec import Struct


class Section(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """Typed settings. Write each field as `Annotated[type, Meta(description=..., ge=..., le=...)]`, with a default.

    Check how fields bear on one another in `__post_init__`, and raise `ValueError` naming them.
    """
