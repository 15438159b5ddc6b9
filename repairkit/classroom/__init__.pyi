from .assessed import AssessedSheet as AssessedSheet
from .checking import Sheet as Sheet
from .draws import Draws as Draws
from .sheets import sheet as sheet
from .tasks import Formula as Formula
from .tasks import Number as Number
from .tasks import Option as Option
