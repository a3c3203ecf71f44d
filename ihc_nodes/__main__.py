import signal
import sys

# Until a node has its own handler there is nothing to close, and no traceback is wanted.
signal.signal(signal.SIGINT, signal.SIG_DFL)

from ihc_nodes.main import main  # noqa: E402

sys.exit(main(sys.argv[1:]))
