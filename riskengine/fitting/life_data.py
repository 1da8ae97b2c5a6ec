# TRANSITION: fitting.life_data -> fitting.life.data
from riskengine.fitting.life.data import LifeData, life_rules  # noqa: F401
