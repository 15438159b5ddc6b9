"""Learn, teach and report on the reliability of repairable systems.

The public names are listed in ``__init__.pyi`` and load on first use, so that importing the kit is quick.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
