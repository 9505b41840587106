"""The parts of the service that routes ask for, by the types of their parameters."""

from typing import Annotated, Any

from fastapi import Depends, Request

from spanwatch.alerts.dispatcher import Dispatcher
from spanwatch.pipeline.site import Site
from spanwatch.service.runtime.assessments import Assessments
from spanwatch.service.runtime.bridges import Bridges
from spanwatch.service.runtime.metrics import Metrics
from spanwatch.service.runtime.problems import Problems
from spanwatch.service.supervision.health import HealthCheck


def provided(kind: type) -> Any:
    """A dependency on the one object of this class that `build_app` provides."""

    async def get(request: Request) -> object:
        return request.app.state.provided[kind]

    return Depends(get)


TheSite = Annotated[Site, provided(Site)]
TheBridges = Annotated[Bridges, provided(Bridges)]
TheAssessments = Annotated[Assessments, provided(Assessments)]
TheProblems = Annotated[Problems, provided(Problems)]
TheMetrics = Annotated[Metrics, provided(Metrics)]
TheHealthCheck = Annotated[HealthCheck, provided(HealthCheck)]
TheDispatcher = Annotated[Dispatcher, provided(Dispatcher)]
