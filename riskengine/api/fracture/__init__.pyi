from .counting import rainflow as rainflow
