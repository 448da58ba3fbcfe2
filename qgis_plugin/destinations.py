"""Where a layer output is to go, and whether it may."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis import core

from .exchange import Refusal

_PROVIDER_PREFIX = re.compile(r"([a-z0-9]{2,}):(?://)?(.*)", re.DOTALL)
_SHAPEFILE_PARTS = (".shp", ".dbf")


def destination_text(given: Any, context: core.QgsProcessingContext) -> str:
    if isinstance(given, core.QgsProcessingOutputLayerDefinition):
        given = given.sink
    if isinstance(given, core.QgsProperty):
        given = given.valueAsString(context.expressionContext())[0]
    return str(given)


def is_new_file(given: Any, text: str) -> bool:
    """Tell a file from a temporary layer, a table in a database, and a layer to append to."""
    appends = isinstance(given, core.QgsProcessingOutputLayerDefinition) and given.useRemapping()
    return not (appends or text == core.QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_PREFIX.fullmatch(text))


def vector_path(text: str) -> Path:
    path = Path(text).expanduser().absolute()
    if not path.suffix:
        return path.with_suffix(".gpkg")
    known = [*core.QgsVectorFileWriter.supportedFormatExtensions(), "tsv"]
    if path.suffix.lower()[1:] not in known:
        raise Refusal(
            f"QGIS cannot write a layer to {path.name}. End its name in .gpkg or .csv, for example."
        )
    return path


def parts_of(path: Path) -> list[Path]:
    """Return the files that writing ``path`` replaces and that could be an input."""
    return [path.with_suffix(part) for part in _SHAPEFILE_PARTS] if path.suffix.lower() == ".shp" else [path]


def container_of(text: str) -> Path | None:
    """Return the GeoPackage or other file in which a destination names one layer."""
    prefixed = _PROVIDER_PREFIX.fullmatch(text)
    if prefixed is None or prefixed[1] != "ogr":
        return None
    return Path(core.QgsDataSourceUri(prefixed[2]).database())


def check_not_input(text: str, files: Sequence[str], layers: Sequence[core.QgsMapLayer]) -> None:
    """Refuse a database table or existing layer that is, or may be, an input."""
    prefixed, container = _PROVIDER_PREFIX.fullmatch(text), container_of(text)
    if prefixed is None:
        clashes = any(text in (layer.id(), layer.source()) for layer in layers)
    elif container is not None:
        # A model records its samples' file but not their layer, so every layer in that file is spared.
        table = core.QgsDataSourceUri(prefixed[2]).table()
        clashes = (
            container.exists()
            and any(os.path.exists(file) and container.samefile(file) for file in files)
            and core.QgsVectorLayer(f"{container}|layername={table}", "", "ogr").isValid()
        )
    else:
        table = _table_key(prefixed[2])
        clashes = bool(table[-1]) and any(_table_key(layer.source()) == table for layer in layers)
    if clashes:
        raise Refusal(f"The output {text} would change a layer of an input. Choose a new layer name.")


def _table_key(uri: str) -> tuple[str, ...]:
    parts = core.QgsDataSourceUri(uri)
    return parts.host(), parts.database(), parts.schema(), parts.table()


def companions_of(path: Path) -> list[Path]:
    """Return the journals, indexes and projection of an earlier file, which would be applied to a new one."""
    if path.suffix.lower() == ".gpkg":
        return [path.with_name(path.name + end) for end in ("-wal", "-shm")]
    ends = (".prj", ".qix", ".sbn", ".sbx") if path.suffix.lower() == ".shp" else ()
    return [path.with_suffix(end) for end in ends]
