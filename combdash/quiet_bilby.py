"""bilby, imported without its habit of reading the command line."""

import sys
from unittest.mock import patch

with patch.object(sys, "argv", sys.argv[:1]):
    import bilby

__all__ = ["bilby"]
