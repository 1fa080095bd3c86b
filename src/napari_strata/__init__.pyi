from .api import GNorm as GNorm
from .api import decompose as decompose
from .api import g_norm as g_norm
from .api import iter_levels as iter_levels
from .models import BVF as BVF
from .models import BVL1 as BVL1
from .models import BVL2 as BVL2
from .models import OSV as OSV
from .models import AdaptiveBVL2 as AdaptiveBVL2
from .models import BVGp as BVGp
from .models import Deblur as Deblur
from .models import DeblurFlow as DeblurFlow
from .models import Diffusion as Diffusion
from .models import DualBVL2 as DualBVL2
from .models import Flow as Flow
from .models import Multiplicative as Multiplicative
from .models import MumfordShah as MumfordShah
from .oscillation import BmoNorm as BmoNorm
from .oscillation import bmo_norm as bmo_norm
from .report import ConvergenceWarning as ConvergenceWarning
from .report import Report as Report
from .result import Decomposition as Decomposition
from .result import Level as Level

__version__: str
