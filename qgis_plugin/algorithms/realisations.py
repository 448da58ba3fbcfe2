"""geocens:realisations and geocens:realisationpoints."""

from __future__ import annotations

from pathlib import Path

from qgis import core

from .. import choices, compat
from ..exchange import Keywords
from ..form import Form
from ..inputs import Inputs
from ..styles import Look, graduate, raster_look
from . import map_part
from .base import Algorithm, Run
from .fit_part import read_covariate_rasters

_WHY = (
    "A prediction is smoother than the ground. Each realisation is as rough as the real thing, equally "
    "likely, and true to every measured value and every limit. Run a calculation on each, such as the volume "
    "to excavate, to see how uncertain its answer is."
)


def _define_draws(form: Form, count: int) -> None:
    form.count("N", "Number of realisations", "More give a steadier range of answers.", count, 1)
    form.advanced.seed()
    map_part.define_target(form)
    map_part.define_model_rasters(form)


def _read_draws(inputs: Inputs) -> Keywords:
    return {
        "n": inputs.count("N"),
        "seed": inputs.count("SEED"),
        "target": inputs.choice("TARGET", choices.TARGET),
        "covariates": read_covariate_rasters(inputs),
    }


class Realisations(Algorithm):
    ID = "realisations"
    TITLE = "Realisations as rasters"
    PURPOSE = "Draws maps of what the site could look like, given the samples."
    HELP = (_WHY, "The folder gets realisation_1.tif, realisation_2.tif and so on, of up to a million cells.")

    def define(self, form: Form) -> None:
        form.model()
        map_part.define_area(form)
        _define_draws(form, 10)
        form.count("LOAD", "Number to add to the project", "The rest are only saved.", 3)
        map_part.define_output_crs(form)
        form.folder_output("FOLDER", "Folder of realisations", "Gets a GeoTIFF for each.")
        self.addOutput(core.QgsProcessingOutputMultipleLayers("RASTERS", "Realisations"))

    def perform(self, run: Run) -> None:
        from ..jobs import predicting

        outputs = run.outputs
        model, facts = run.open_model()
        area, options = map_part.read_area(run.inputs, facts.crs), _read_draws(run.inputs)
        folder = Path(outputs.results["FOLDER"])
        names = [f"realisation_{number + 1}" for number in range(options["n"])]
        for name in names:
            outputs.add(name, folder / f"{name}.tif")
        outputs.check()
        scratch = outputs.scratch(names[0]).parent
        run.call(predicting.write_realisations, model, area, options, scratch, run.notes, run.steps(0, 1))
        outputs.results["RASTERS"] = [str(outputs.files[name]) for name in names]
        if (folder / f"realisation_{len(names) + 1}.tif").exists():
            run.notes.append(
                f"The realisations in {folder} after number {len(names)} are from an earlier run."
            )
        if run.context.project() is not None:
            for name in names[: run.inputs.count("LOAD")]:
                outputs.load(name, run.context.project())
                outputs.show(name, raster_look(name, facts.quantity, facts.is_transformed, name != names[0]))


class RealisationPoints(Algorithm):
    ID = "realisationpoints"
    TITLE = "Realisations at points"
    PURPOSE = "Draws sets of values that your points could have together, given the samples."
    HELP = (_WHY, "The output is your layer with the fields realisation_1, realisation_2 and so on.")

    def define(self, form: Form) -> None:
        form.model()
        form.layer("INPUT", "Points", "The places to draw values at, in any CRS.", compat.POINTS)
        _define_draws(form, 100)
        form.layer_output("OUTPUT", "Realisations", "The points with a field for each.", compat.POINTS)

    def perform(self, run: Run) -> None:
        from ..jobs import predicting

        model, facts = run.open_model()
        points, options = run.inputs.features("INPUT"), _read_draws(run.inputs)
        run.outputs.check()
        table = run.call(
            predicting.realisations_at_points, model, points.table, options, run.notes, run.steps(0, 0.9)
        )
        run.outputs.write_layer("OUTPUT", table, like=points)
        run.outputs.show("OUTPUT", Look(f"{facts.quantity}: realisations", graduate("realisation_1")))
