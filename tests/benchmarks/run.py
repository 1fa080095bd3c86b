"""Run the benchmarks, each in a process of its own: all, or those named on the command line."""

import subprocess
import sys
from pathlib import Path

scripts = {path.stem.removeprefix("bench_"): path for path in sorted(Path(__file__).parent.glob("bench_*.py"))}
if unknown := set(sys.argv[1:]) - set(scripts):
    sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}. There are: {', '.join(scripts)}.")
for name in sys.argv[1:] or scripts:
    print(f"\n## {name}\n", flush=True)
    subprocess.run([sys.executable, scripts[name]], check=True)
