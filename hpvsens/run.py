"""python -m hpvsens.run EXPERIMENT.toml"""

import sys

from hpvsens.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
