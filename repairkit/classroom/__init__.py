"""Exercise sheets that check themselves and differ by student.

:func:`sheet` opens one of the kit's sheets. The other names are for writing your own.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
