"""What the watcher and the builder know between two looks at the scene. None of it is saved or undone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ...core.common.types import Array, Points
    from ...core.model.step import Step
    from ...core.processes.client import Job, Worker
    from ...core.worker.precompiling import Precompiler


class Activity(Enum):
    """What the worker is being used for."""

    IDLE = auto()
    BACKGROUND_JOB = auto()
    """A job that nobody waits for. It is asked to stop when a build is wanted."""
    BUILDING = auto()
    TOOL = auto()
    """A tool has the worker and the scene to itself, and no build starts."""


class Request(Enum):
    """A build that is to start even if nothing has changed, or Auto Update is off."""

    NONE = auto()
    BUILD = auto()
    BUILD_WITHOUT_CACHE = auto()


@dataclass(frozen=True)
class Order:
    """What a landscape's stack asks for now."""

    tables: list[dict[str, Any]]
    preview: int | None
    signature: str
    """A hash of what the layout depends on."""
    steps: tuple[Step, ...]
    presentation: str
    """A hash of the other settings."""


@dataclass
class Build:
    uid: int
    order: Order
    job: Job
    ground_ready_at: float | None = None


@dataclass(frozen=True)
class Recoloring:
    """The background job that computes a ground's colours for Solid view."""

    uid: int
    key: str
    job: Job


@dataclass(frozen=True)
class ReplacedGround:
    """What a mesh was before it showed the ground of a running build."""

    points: Points
    signature: str
    version: str
    replaced_by: str


@dataclass
class LandscapeState:
    request: Request = Request.NONE
    attempted: str = ""
    """The signature last tried. It is not tried again unasked, whether it failed or was cancelled."""
    presentation: str = ""
    """That of the stack at the last look. A change of it is a reason to try again."""
    is_stale: bool = False
    """Whether the scene was behind the stack at the last look."""
    left_object_mode: bool = False
    """Whether it has been in another mode since the last look, and may have been sculpted."""
    extent: float = 0.0
    """The terrain's longer side, in metres, when the views last followed it."""
    scale: float = 0.0
    """Its unit and model scale at that time."""
    replaced_ground: ReplacedGround | None = None
    colors: Array | None = None
    """The last colours for Solid view on the terrain's grid, which a new mesh shows until it has its own."""
    colors_failed: str = ""
    """The key of colours that could not be computed, and are not asked for again."""
    was_painted: bool = False
    """Whether it has been in Vertex Paint, which shows another colour attribute."""

    @property
    def is_requested(self) -> bool:
        return self.request is not Request.NONE


@dataclass
class UpdateState:
    worker: Worker | None = None
    precompiler: Precompiler | None = None
    build: Build | None = None
    """The build that is running, or is done and not yet delivered."""
    background_job: Job | None = None
    recoloring: Recoloring | None = None
    tool_is_working: bool = False
    landscapes: defaultdict[int, LandscapeState] = field(default_factory=lambda: defaultdict(LandscapeState))
    """By the terrain's `session_uid`."""
    changed: set[int] = field(default_factory=set)
    """The `session_uid` of each data-block that was touched since the last look."""
    undone: bool = False
    """Whether there was an undo or a redo since the last look."""
    redrawn_at: float = 0.0
    on_build_start: list[Callable[[], None]] = field(default_factory=list)

    @property
    def activity(self) -> Activity:
        if self.tool_is_working:
            return Activity.TOOL
        if self.build:
            return Activity.BUILDING
        return Activity.BACKGROUND_JOB if self.background_job and not self.background_job.done else Activity.IDLE

    def of(self, terrain: Any) -> LandscapeState:
        return self.landscapes[terrain.session_uid]

    def forget_file(self) -> None:
        self.landscapes.clear()
        self.changed.clear()
        self.recoloring = None


state = UpdateState()
