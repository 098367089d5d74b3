# The public names. Each is imported on first use, so that a command starts quickly.
from . import analysis as analysis
from . import testing as testing
from .engine.block import Block as Block
from .engine.block import doubt as doubt
from .engine.errors import DataWarning as DataWarning
from .engine.errors import Error as Error
from .engine.fields import Derived as Derived
from .engine.fields import Input as Input
from .engine.fields import Inputs as Inputs
from .engine.fields import Output as Output
from .engine.fields import State as State
from .engine.graph import Graph as Graph
from .engine.loading import load as load
from .engine.params import Choice as Choice
from .engine.params import Flag as Flag
from .engine.params import Param as Param
from .engine.params import Table as Table
from .engine.params import Text as Text
from .engine.params import Whole as Whole
from .engine.plumbing import is_on as is_on
from .engine.registry import load_blocks as load_blocks
from .engine.registry import register as register
from .engine.result import Result as Result
from .engine.runner import Runner as Runner
from .io.drivers.base import Actuator as Actuator
from .io.drivers.base import Driver as Driver
from .io.reading import read as read
from .io.recording import Channel as Channel
from .io.recording import Recording as Recording
from .live.discovery import streams as streams
from .live.replay import replay as replay
from .live.session import LiveSession as LiveSession
from .study.fitting.fit import Fit as Fit
from .study.fitting.scripting import fit as fit

__version__: str
