"""The outputs of one run: checked before the work, and put in place together after it."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis import core

from . import compat, destinations, layers
from .exchange import Column, Refusal, Table
from .inputs import Features, Inputs
from .styles import Look
from .worker import Worker

_SPREADSHEETS = (".csv", ".tsv", ".xlsx")


class Outputs:
    """Outputs go by their parameter's id; further files are added under names of their own."""

    def __init__(
        self,
        algorithm: core.QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: core.QgsProcessingContext,
        inputs: Inputs,
        worker: Worker,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, dict(parameters), context
        self._inputs, self._worker = inputs, worker
        self._staging = ExitStack()
        self._scratch: dict[Path, Path] = {}
        self._held_back: list[tuple[str, Table, Features | None]] = []
        self._looks: dict[str, Look] = {}
        self._to_load: dict[str, Any] = {}
        self._sinks: dict[str, str] = {}
        self.files: dict[str, Path] = {}
        self.results: dict[str, Any] = {}
        for definition in algorithm.destinationParameterDefinitions():
            self._resolve(definition)

    def _resolve(self, definition: core.QgsProcessingDestinationParameter) -> None:
        name, kind = definition.name(), definition.type()
        if not self._inputs.is_set(name):
            self._parameters[name] = definition.defaultValue()
        given = self._parameters[name]
        if compat.is_null(given) or not (text := destinations.destination_text(given, self._context)):
            return
        if isinstance(given, core.QgsProcessingOutputLayerDefinition) and given.destinationProject:
            self._to_load[name] = given
        if kind == "sink":
            if destinations.is_new_file(given, text):
                self.add(name, destinations.vector_path(text))
            else:
                self._sinks[name] = text
            return
        if text == core.QgsProcessing.TEMPORARY_OUTPUT:
            text = definition.generateTemporaryDestination()
        path = Path(text).expanduser().absolute()
        if kind == "folderDestination":
            self.results[name] = str(path)
            return
        path = path if path.suffix else path.with_suffix(f".{definition.defaultFileExtension()}")
        if kind == "rasterDestination" and path.suffix.lower() not in (".tif", ".tiff"):
            raise Refusal(f"Rasters are written as GeoTIFF, so end the name of {path.name} in .tif.")
        self.add(name, path)

    def add(self, name: str, path: Path) -> None:
        self.files[name] = path
        if self._algorithm.outputDefinition(name) is not None:
            self.results[name] = str(path)

    def wanted(self, name: str) -> bool:
        return name in self.files or name in self._sinks

    def check(self) -> None:
        """Refuse outputs that cannot be written, or that would replace an input or each other."""
        from .jobs import storing

        paths = [part for path in self.files.values() for part in destinations.parts_of(path)]
        containers = set()
        for text in self._sinks.values():
            destinations.check_not_input(text, self._inputs.files, self._inputs.layers)
            containers.add(destinations.container_of(text))
        self._worker.call(storing.check_paths, paths, self._inputs.files, containers - {None})

    def scratch(self, name: str) -> Path:
        """Return where to write a file. It takes its real name only if the whole run succeeds."""
        from .jobs import storing

        path = self.files[name]
        if path.parent not in self._scratch:
            (first,) = self._staging.enter_context(storing.staged(path))
            self._scratch[path.parent] = first.parent
        return self._scratch[path.parent] / path.name

    def show(self, name: str, look: Look, with_output: str | None = None) -> None:
        """Style an output if QGIS is to load it. An added file loads if ``with_output`` does."""
        self._looks[name] = look
        if with_output in self._to_load:
            self.load(name, self._to_load[with_output].destinationProject)

    def load(self, name: str, project: core.QgsProject) -> None:
        self._to_load[name] = core.QgsProcessingOutputLayerDefinition(str(self.files[name]), project)

    def write_layer(self, name: str, table: Table, like: Features | None = None) -> None:
        """Write a table, with the geometries of ``like`` if that is given."""
        from .jobs import storing

        if name in self._sinks:
            self._held_back.append((name, table, like))
        elif self.files[name].suffix.lower() in _SPREADSHEETS:
            self._worker.call(storing.write_spreadsheet, table, self.scratch(name))
        else:
            self._fill(name, str(self.scratch(name)), table, like)

    def _fill(self, name: str, destination: Any, table: Table, like: Features | None) -> str:
        text = destinations.destination_text(destination, self._context)
        extension = (destinations.container_of(text) or Path(text)).suffix.lower()
        if extension == ".ods":
            table = replace(table, columns=[_without_ods_formulas(column) for column in table.columns])
        fields = layers.fields_of(table)
        wkb_type = compat.WKB_NONE if table.shapes is None else compat.WKB_POINT
        options = _geopackage_options(table) if extension == ".gpkg" else []
        sink, identifier = self._algorithm.parameterAsSink(
            {name: destination}, name, self._context, fields, like.wkb_type if like else wkb_type,
            layers.crs_from(table.crs), layerOptions=options,
        )  # fmt: skip
        try:
            for feature in layers.features_of(table, fields, like.geometries if like else None):
                if name in self.files:  # a database cannot take back the rows that it has been sent
                    self._worker.pulse()
                if not sink.addFeature(feature):
                    raise Refusal(f"Cannot write “{self._inputs.label(name)}”: {sink.lastError()}")
        finally:
            del sink  # closes the file
        in_memory = self._context.temporaryLayerStore().mapLayer(identifier)
        if in_memory is not None and table.crs is None:  # QGIS 3.22 would put a site grid in EPSG:4326
            in_memory.setCrs(layers.crs_from(None))
        return str(identifier)

    def commit(self) -> None:
        self._worker.pulse()
        for name, table, like in self._held_back:
            self.results[name] = self._fill(name, self._parameters[name], table, like)
        stale = [
            companion
            for name, path in self.files.items()
            for companion in destinations.companions_of(path)
            if not self.scratch(name).with_name(companion.name).exists()
        ]
        self._staging.close()
        for companion in stale:
            companion.unlink(missing_ok=True)
        for name, given in self._to_load.items():
            if name in self._looks:
                identifier = str(self.files[name]) if name in self.files else self.results[name]
                self._looks[name].load(identifier, name, given, self._context)

    def discard(self, error: BaseException) -> None:
        """Remove what is not yet in place. An OSError comes back as a refusal that names the file."""
        self._staging.__exit__(type(error), error, error.__traceback__)


def _geopackage_options(table: Table) -> list[str]:
    """Keep the user's own fid or geom field from being taken for the file's, unless fid can serve."""
    taken = {column.name.lower() for column in table.columns}
    fid = next((column for column in table.columns if column.name.lower() == "fid"), None)
    serves = (
        fid is not None
        and fid.kind == "integer"
        and all(value is not None and value > 0 for value in fid.values)
        and len(set(fid.values)) == len(fid.values)
    )
    key = fid.name if fid and serves else layers.unused_name("fid", taken)
    return [f"FID={key}", f"GEOMETRY_NAME={layers.unused_name('geom', taken)}"]


def _without_ods_formulas(column: Column) -> Column:
    """GDAL writes text that starts with "of:=" as a formula."""
    values = [f"'{v}" if isinstance(v, str) and v.startswith("of:=") else v for v in column.values]
    return replace(column, values=values)
