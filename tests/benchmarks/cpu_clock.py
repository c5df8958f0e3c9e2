"""The `furnace-edge` command, with the search's seconds counted in CPU time. Use it with one worker only."""

import time

if __name__ == "__main__":
    time.monotonic = time.process_time
    from edge.cli.main import main

    main()
