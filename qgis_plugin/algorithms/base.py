"""What all the algorithms share: their description, and how a run starts, fails and is cancelled."""

from __future__ import annotations

import re
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtGui import QIcon

from .. import requirements
from ..exchange import ModelFacts, Refusal
from ..form import Form
from ..inputs import Inputs
from ..outputs import Outputs
from ..worker import Stopped, Worker

ICON = str(Path(__file__).parent.parent / "icon.svg")
_JOBS = f"{__name__.rsplit('.', 2)[0]}.jobs"
_PARAMETERS_BY_KEYWORD = {
    "area": ["MASK", "EXTENT"],
    "covariates": ["COVARIATES", "COVARIATE_RASTERS"],
    "crs": ["CRS", "LOCAL"],
    "dialect": ["DIALECT", "CODES"],
    "limit": ["LIMIT", "LIMIT_VALUE"],
}


class Run:
    """One execution of an algorithm."""

    def __init__(
        self, algorithm: Algorithm, parameters: dict[str, Any], context: Any, feedback: Any, worker: Worker
    ) -> None:
        self.context, self.feedback, self.worker = context, feedback, worker
        self.call, self.steps, self.notes = worker.call, worker.steps, worker.notes
        self.inputs = Inputs(algorithm, parameters, context, worker.pulse, worker.notes)
        self.outputs = Outputs(algorithm, parameters, context, self.inputs, worker)

    def open_model(self, path: str | None = None, notes: list[str] | None = None) -> tuple[Any, ModelFacts]:
        """Open a model. What it was made from counts as input, which no output may replace."""
        from ..jobs import models

        model = self.call(models.load, path or self.inputs.model_file())
        facts = self.call(models.describe, model, self.notes if notes is None else notes)
        self.inputs.files += facts.inputs
        return model, facts

    def need_reports(self) -> None:
        self.call(requirements.require, requirements.FOR_REPORTS)
        self.call(import_module, f"{_JOBS}.checking")

    def log_table(self, text: str) -> None:
        # The log is HTML, which would close up the columns.
        self.feedback.pushConsoleInfo(re.sub(r" {2,}", lambda gap: "\N{NO-BREAK SPACE}" * len(gap[0]), text))


class Algorithm(core.QgsProcessingAlgorithm):
    """A subclass sets the texts below, declares its parameters in ``define``, and works in ``perform``."""

    ID: str
    TITLE: str
    PURPOSE: str
    HELP: tuple[str, ...]

    def define(self, form: Form) -> None:
        raise NotImplementedError

    def perform(self, run: Run) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def shortDescription(self) -> str:
        return self.PURPOSE

    def shortHelpString(self) -> str:
        return "".join(f"<p>{paragraph}</p>" for paragraph in (self.PURPOSE, *self.HELP))

    def tags(self) -> list[str]:
        return ["kriging", "interpolation", "geostatistics", "censored", "non-detect", "detection limit"]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.define(Form(self))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        feedback = feedback or core.QgsProcessingFeedback()
        worker = Worker(feedback)
        try:
            worker.call(requirements.require, requirements.FOR_MODELS)
            return self._run(parameters, context, feedback, worker)
        except Stopped:
            feedback.pushInfo("Cancelled. Nothing was written.")
            return {}
        except Refusal as refusal:
            message = str(refusal)
        except MemoryError:
            message = "There is not enough memory. Use larger cells, a smaller area or fewer samples."
        except core.QgsProcessingException:
            raise
        except Exception as error:
            core.QgsMessageLog.logMessage(traceback.format_exc(), "geocens")
            message = (
                f"geocens failed unexpectedly ({type(error).__name__}: {error}). The geocens tab of the Log "
                "Messages panel has the details for a bug report."
            )
        finally:
            worker.close()
            worker.log_notes()
        raise core.QgsProcessingException(message)

    def _run(self, parameters: dict[str, Any], context: Any, feedback: Any, worker: Worker) -> dict[str, Any]:
        jobs = worker.call(import_module, _JOBS)
        jobs.mute_warnings()
        try:
            run = Run(self, parameters, context, feedback, worker)
            try:
                self.perform(run)
                run.outputs.commit()
            except BaseException as error:
                run.outputs.discard(error)
                raise
        except jobs.GeocensError as error:
            raise Refusal(self._in_dialog_terms(str(error))) from None
        feedback.setProgress(100)
        return run.outputs.results

    def _in_dialog_terms(self, message: str) -> str:
        """Add where the keywords and rows that the library names are found in QGIS."""
        hints = []
        for keyword in dict.fromkeys(re.findall(r"\b([a-z_]+)=", message)):
            names = _PARAMETERS_BY_KEYWORD.get(keyword, [keyword.upper()])
            found = [self.parameterDefinition(name) for name in names]
            if labels := [f"“{item.description()}”" for item in found if item is not None]:
                hints.append(f"{keyword} is set by {' or '.join(labels)}")
        if re.search(r"\brows? -?\d", message):
            hints.append("rows are feature ids, which Select by Expression finds as $id")
        return f"{message} (In QGIS, {'; '.join(hints)}.)" if hints else message
