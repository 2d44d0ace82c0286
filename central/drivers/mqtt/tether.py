"""Run a program until standard input closes, which it also does when our parent is killed."""

import os
import subprocess
import sys
import threading


def main() -> None:
    program = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)

    def end_with_input() -> None:
        os.read(0, 1)
        program.kill()

    threading.Thread(target=end_with_input, daemon=True).start()
    sys.exit(program.wait())


if __name__ == "__main__":
    main()
