from .simulation import Element as Element
from .simulation import Fleet as Fleet
from .simulation import Programme as Programme
from .simulation import compare as compare
from .simulation import simulate as simulate
from .simulation import summarise as summarise
