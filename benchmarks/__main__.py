"""Every figure in docs/, in about an hour: python -m benchmarks [NAME…]"""

import subprocess
import sys

# Each in a process of its own, so that none measures what another left in memory
ALL = ("figures", "timing", "screen", "records", "computation", "coverage", "kills", "campaign", "fuzz")

failed = []
for name in sys.argv[1:] or ALL:
    print(f"\n## {name}\n", flush=True)
    failed += [name] * bool(subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode)
sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
