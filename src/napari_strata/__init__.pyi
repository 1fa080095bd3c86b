from .api import GNorm as GNorm
from .api import decompose as decompose
from .api import g_norm as g_norm
from .api import iter_levels as iter_levels
from .models import BVL2 as BVL2
from .report import ConvergenceWarning as ConvergenceWarning
from .report import Report as Report
from .result import Decomposition as Decomposition
from .result import Level as Level

__version__: str
