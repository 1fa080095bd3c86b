from .gnorm import bracket_g_norm as bracket_g_norm
from .measures import feature_size as feature_size
from .measures import sum_of_squares as sum_of_squares
from .measures import total_variation as total_variation
from .measures import variance_sum as variance_sum
from .noise import estimate_noise as estimate_noise
from .rof import solve_rof as solve_rof
